import type { Duplex } from 'node:stream';
import { Exchange } from './exchange.ts';
import { ExchangeError } from './exchange-error.ts';
import type { HeaderList } from './header-list.ts';
import type { ResponseSink } from './response-sink.ts';
import type { ResponseWriter } from './response-writer.ts';

/** Receives a subrequest's response or its failure, until the subrequest is finished. */
export interface SubrequestListener extends Omit<ResponseWriter, 'tunnel' | 'abort'> {
  /** The error has not been logged, and no error page has been rendered for it. */
  fail(error: ExchangeError): void;
}

/**
 * Creates a GET request of Lintel's own for the same URL, client and site as `parent`. Any handler
 * can serve it like a client's request, but its response goes to `listener`.
 *
 * A subrequest can outlive its parent. The caller owns it, and must call `finish` on it.
 */
export function createSubrequest(
  parent: Exchange,
  headers: HeaderList,
  listener: SubrequestListener,
): Exchange {
  const { version, host, target, provenance, connection } = parent;
  const subrequest = new Exchange({
    request: { version, method: 'GET', headers, upgrade: undefined, body: undefined },
    host,
    target,
    provenance,
    connection,
    expectsContinue: false,
    sink: new SubrequestSink(listener),
  });

  subrequest.site = parent.site;
  subrequest.diagnostics.span = parent.diagnostics.span;
  return subrequest;
}

class SubrequestSink implements ResponseSink {
  // These describe what a client has been sent, and a subrequest has no client.
  readonly state = 'waiting';
  readonly status = 0;
  readonly bytesSent = 0;

  readonly #listener: SubrequestListener;
  #exchange!: Exchange;

  constructor(listener: SubrequestListener) {
    this.#listener = listener;
  }

  attach(exchange: Exchange): void {
    this.#exchange = exchange;
  }

  inform(status: number, headers: HeaderList): void {
    if (!this.#exchange.isFinished) this.#listener.inform(status, headers);
  }

  start(status: number, headers: HeaderList): void {
    if (!this.#exchange.isFinished) this.#listener.start(status, headers);
  }

  write(chunk: Buffer): boolean {
    return this.#exchange.isFinished || this.#listener.write(chunk);
  }

  end(chunk?: Buffer, trailers?: HeaderList): void {
    if (!this.#exchange.isFinished) this.#listener.end(chunk, trailers);
  }

  onDrain(listener: () => void): void {
    this.#listener.onDrain(listener);
  }

  /** A subrequest never requests an upgrade, so there is nothing to connect `peer` to. */
  tunnel(_headers: HeaderList, peer: Duplex): void {
    peer.destroy();
  }

  abort(): void {
    this.fail(new ExchangeError('origin_failed'));
  }

  fail(cause: unknown): void {
    if (!this.#exchange.isFinished) this.#listener.fail(ExchangeError.from(cause));
  }

  blockedForMs(): number {
    return 0;
  }
}
