import type { Duplex } from 'node:stream';
import { ExchangeError } from './exchange-error.ts';
import type { HeaderList } from './header-list.ts';
import { linger } from './linger.ts';
import type { RequestBody } from './request-body.ts';
import { isBodiless, type ResponseWriter } from './response-writer.ts';
import type { Transport, TransportListener } from './transport.ts';

export interface ResponseOwner {
  readonly method: string;
  readonly body: RequestBody | undefined;
  /** Adds the fields that every answer to this request carries. Throws if the head is too large. */
  stamp(headers: HeaderList): void;
  fail(error: unknown): void;
  finish(): void;
}

type State = 'waiting' | 'streaming' | 'tunnel' | 'ended' | 'aborted';

const MAX_INTERIM_RESPONSES = 32;

/** The last writer before the wire: the rules of a response that hold for every protocol. */
export class ClientResponse implements ResponseWriter, TransportListener {
  state: State = 'waiting';
  status = 0;
  bytesSent = 0;

  readonly #transport: Transport;
  readonly #owner: ResponseOwner;
  #interimCount = 0;
  /** The tick of `start` is not over, and nothing has been written. */
  #isOpening = false;
  /** A first chunk waits out that tick: most bodies end in it, and then cost a single write. */
  #firstChunk: Buffer | undefined;
  #isBlocked = false;
  #blockedSinceMs: number | undefined;
  #drainListener: (() => void) | undefined;

  constructor(transport: Transport, owner: ResponseOwner) {
    this.#transport = transport;
    this.#owner = owner;
    transport.listen(this);
  }

  inform(status: number, headers: HeaderList): void {
    if (this.state !== 'waiting' || ++this.#interimCount > MAX_INTERIM_RESPONSES) return;

    try {
      this.#transport.inform(status, headers);
    } catch {
      // An interim response is advice. The final one can still follow.
    }
  }

  start(status: number, headers: HeaderList): void {
    if (this.state !== 'waiting') return;

    const hasBody = this.#owner.method !== 'HEAD' && !isBodiless(status);
    if (status === 204) headers.delete('content-length');
    if (status === 205) headers.set('Content-Length', '0');

    try {
      this.#owner.stamp(headers);
      this.#transport.start(status, headers, hasBody);
    } catch (cause) {
      this.#owner.fail(new ExchangeError('origin_failed', { cause }));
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
      this.#owner.body?.discard();
    } catch (cause) {
      this.#owner.fail(new ExchangeError('origin_failed', { cause }));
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
    this.#owner.finish();
  }

  flushHead(): void {
    if (this.state !== 'streaming') return;

    if (this.#isOpening) this.#transport.flush();
    this.#isOpening = false;
    this.#sendFirstChunk();
  }

  /** How long the client has been seen to take nothing. Polled, so that writes need no timer. */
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
      this.#owner.stamp(headers);
      return this.#transport.openTunnel(headers);
    } catch (cause) {
      this.#owner.fail(new ExchangeError('origin_failed', { cause }));
      return undefined;
    }
  }
}

function flushHead(response: ClientResponse): void {
  response.flushHead();
}
