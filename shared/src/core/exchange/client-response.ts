import type { Duplex } from 'node:stream';
import { renderErrorPage } from './error-page.ts';
import type { Exchange } from './exchange.ts';
import { ExchangeError } from './exchange-error.ts';
import type { HeaderList } from './header-list.ts';
import { linger } from './linger.ts';
import type { ResponseProgress, ResponseSink } from './response-sink.ts';
import { isBodiless } from './response-writer.ts';
import type { Transport, TransportListener } from './transport.ts';

const MAX_INTERIM_RESPONSES = 32;

/**
 * Sends an exchange's response to its client. It applies the rules that all protocols share, and
 * leaves the framing to a `Transport`.
 */
export class ClientResponse implements ResponseSink, TransportListener {
  state: ResponseProgress['state'] = 'waiting';
  status = 0;
  bytesSent = 0;

  readonly #transport: Transport;
  #exchange!: Exchange;
  #interimCount = 0;
  /** True from `start` until the first write or the end of that tick. */
  #isOpening = false;
  /**
   * The first chunk is held until the end of that tick. Most bodies end within it, and are then
   * sent in a single write.
   */
  #firstChunk: Buffer | undefined;
  #isBlocked = false;
  #blockedSinceMs: number | undefined;
  #drainListener: (() => void) | undefined;

  constructor(transport: Transport) {
    this.#transport = transport;
  }

  attach(exchange: Exchange): void {
    this.#exchange = exchange;
    this.#transport.listen(this);
  }

  inform(status: number, headers: HeaderList): void {
    if (this.state !== 'waiting' || ++this.#interimCount > MAX_INTERIM_RESPONSES) return;

    try {
      this.#transport.inform(status, headers);
    } catch {
      // An interim response is optional, and the final response can still be sent.
    }
  }

  start(status: number, headers: HeaderList): void {
    if (this.state !== 'waiting') return;

    const hasBody = this.#exchange.method !== 'HEAD' && !isBodiless(status);
    if (status === 204) headers.delete('content-length');
    if (status === 205) headers.set('Content-Length', '0');

    try {
      this.#exchange.finalizeHeaders(headers);
      this.#transport.start(status, headers, hasBody);
    } catch (cause) {
      this.fail(new ExchangeError('origin_failed', { cause }));
      return;
    }

    this.state = 'streaming';
    this.status = status;
    this.#isOpening = hasBody;
    if (hasBody) process.nextTick(flushHead, this);
    else this.end();
  }

  write(chunk: Buffer): boolean {
    if (this.state !== 'streaming' || chunk.length === 0) return true;

    this.bytesSent += chunk.length;
    if (this.#isOpening) {
      this.#isOpening = false;
      this.#firstChunk = chunk;
      return true;
    }

    this.#sendFirstChunk();
    this.#isBlocked = !this.#transport.write(chunk);
    return !this.#isBlocked;
  }

  end(chunk?: Buffer, trailers?: HeaderList): void {
    if (this.state !== 'streaming') return;

    this.bytesSent += chunk?.length ?? 0;
    if (chunk) this.#sendFirstChunk();

    try {
      this.#transport.end(chunk ?? this.#firstChunk, trailers);
      this.state = 'ended';
      this.#exchange.body?.discard();
    } catch (cause) {
      this.fail(new ExchangeError('origin_failed', { cause }));
    }
  }

  tunnel(headers: HeaderList, peer: Duplex): void {
    peer.on('error', () => this.abort());

    const client = this.state === 'waiting' ? this.#openTunnel(headers) : undefined;
    if (!client) {
      peer.destroy();
      return;
    }

    this.state = 'tunnel';
    this.status = 101;
    client.pipe(peer).pipe(client);
    peer.on('data', (chunk: Buffer) => {
      this.bytesSent += chunk.length;
    });

    client.once('close', () => linger(peer.unpipe()));
    peer.once('close', () => linger(client.unpipe()));
  }

  abort(): void {
    if (this.state === 'aborted') return;

    this.state = 'aborted';
    this.#transport.abort();
  }

  /** The only place where an error becomes a response status. */
  fail(cause: unknown): void {
    const { state } = this;
    if (state === 'ended' || state === 'aborted') return;

    const exchange = this.#exchange;
    const error = ExchangeError.from(cause);
    const canRespond = state === 'waiting' && !exchange.failure && error.code !== 'client_gone';
    exchange.recordFailure(error);

    if (!canRespond) {
      this.abort();
      return;
    }

    // The page bypasses the filters, because one of them may have failed or be holding back a head.
    const page = renderErrorPage(error, {
      requestId: exchange.id,
      accept: exchange.headers.get('accept'),
      pages: exchange.site?.errorPages,
    });
    this.start(error.status, page.headers);
    this.end(page.body);
  }

  onDrain(listener: () => void): void {
    this.#drainListener = listener;
  }

  drained(): void {
    this.#isBlocked = false;
    this.#blockedSinceMs = undefined;
    this.#drainListener?.();
  }

  closed(): void {
    if (this.state === 'waiting' || this.state === 'streaming') this.state = 'aborted';
    this.#exchange.finish();
  }

  flushHead(): void {
    if (this.state !== 'streaming') return;

    if (this.#isOpening) this.#transport.flush();
    this.#isOpening = false;
    this.#sendFirstChunk();
  }

  /** The connection polls this, so that a write does not need a timer of its own. */
  blockedForMs(nowMs: number): number {
    if (!this.#isBlocked && this.state !== 'ended') return 0;

    this.#blockedSinceMs ??= nowMs;
    return nowMs - this.#blockedSinceMs;
  }

  #sendFirstChunk(): void {
    if (!this.#firstChunk) return;

    this.#isBlocked = !this.#transport.write(this.#firstChunk);
    this.#firstChunk = undefined;
  }

  #openTunnel(headers: HeaderList): Duplex | undefined {
    try {
      this.#exchange.finalizeHeaders(headers);
      return this.#transport.openTunnel(headers);
    } catch (cause) {
      this.fail(new ExchangeError('origin_failed', { cause }));
      return undefined;
    }
  }
}

function flushHead(response: ClientResponse): void {
  response.flushHead();
}
