import { Exchange } from '@lintel/shared/core/exchange/exchange';
import { ExchangeError } from '@lintel/shared/core/exchange/exchange-error';
import type { HeaderList } from '@lintel/shared/core/exchange/header-list';
import type { ResponseWriter } from '@lintel/shared/core/exchange/response-writer';
import type { Transport } from '@lintel/shared/core/exchange/transport';

export interface ErrandListener extends Omit<ResponseWriter, 'tunnel' | 'abort'> {
  fail(error: ExchangeError): void;
}

const NO_CLIENT = { listen() {} } as Partial<Transport> as Transport;

/**
 * The cache's own GET, modelled on a client's. A route's action serves it like any other exchange,
 * but it can outlive that client, and its failure is the listener's to deal with.
 */
export class Errand extends Exchange {
  readonly #listener: ErrandListener;

  constructor(model: Exchange, headers: HeaderList, listener: ErrandListener) {
    const { version, host, target, provenance, connection } = model;
    const nothing = { authority: undefined, upgrade: undefined, body: undefined };
    const request = { ...nothing, version, method: 'GET', target, headers };
    super({
      request,
      host,
      target,
      provenance,
      connection,
      expectsContinue: false,
      transport: NO_CLIENT,
    });

    this.#listener = listener;
    this.site = model.site;
    this.trail.span = model.trail.span;
    this.response = {
      inform: (status, fields) => this.isFinished || listener.inform(status, fields),
      start: (status, fields) => this.isFinished || listener.start(status, fields),
      write: (chunk) => this.isFinished || listener.write(chunk),
      end: (chunk, trailers) => this.isFinished || listener.end(chunk, trailers),
      onDrain: (onDrain) => listener.onDrain(onDrain),
      tunnel: (_fields, peer) => peer.destroy(),
      abort: () => this.fail(new ExchangeError('origin_failed')),
    };
  }

  override fail(cause: unknown): void {
    if (!this.isFinished) this.#listener.fail(ExchangeError.from(cause));
  }
}
