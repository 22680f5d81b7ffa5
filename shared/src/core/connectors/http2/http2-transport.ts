import { type ServerHttp2Stream, sensitiveHeaders } from 'node:http2';
import type { Duplex } from 'node:stream';
import type { HeaderList } from '../../exchange/header-list.ts';
import type { Transport, TransportListener } from '../../exchange/transport.ts';
import { assertUpgradeDeclined, removeHandshakeFields } from '../pseudo-headers.ts';

/** Some clients lose a response if RST_STREAM follows it too closely. */
const STOP_UPLOAD_DELAY_MS = 1000;

/** These values are unique. In HPACK's dynamic table they would evict the fields that do repeat. */
const UNINDEXED = ['g-req-id', 'x-request-id'];

const WITHOUT_BODY = { endStream: true };
const WITH_TRAILERS = { waitForTrailers: true };

export class Http2Transport implements Transport {
  readonly #stream: ServerHttp2Stream;
  readonly #isConnect: boolean;
  #listener: TransportListener | undefined;
  #trailers: HeaderList | undefined;

  constructor(stream: ServerHttp2Stream, isConnect: boolean) {
    this.#stream = stream;
    this.#isConnect = isConnect;
  }

  listen(listener: TransportListener): void {
    this.#listener = listener;
    this.#stream.on('drain', () => this.#listener?.drained());
    this.#stream.on('close', () => {
      this.#listener?.closed();
      // Node keeps a closed stream, and everything it references, until a full garbage collection.
      this.#listener = undefined;
    });
  }

  inform(status: number, headers: HeaderList): void {
    this.#stream.additionalHeaders({ ...headers.toRecord(), ':status': status });
  }

  start(status: number, headers: HeaderList, hasBody: boolean): void {
    const stream = this.#stream;
    if (stream.closed) return;
    if (this.#isConnect) assertUpgradeDeclined(status);

    const head = formatHead(status, headers);
    if (!hasBody) {
      stream.respond(head, WITHOUT_BODY);
    } else if (headers.has('content-length')) {
      stream.respond(head);
    } else {
      // Trailers need not be announced, so any response of unknown length may bring some.
      stream.respond(head, WITH_TRAILERS);
      stream.once('wantTrailers', () => this.#sendTrailers());
    }
  }

  flush(): void {
    // The session sends the head by itself at the end of this turn of the event loop.
  }

  write(chunk: Buffer): boolean {
    return this.#stream.writable && this.#stream.write(chunk);
  }

  end(chunk: Buffer | undefined, trailers: HeaderList | undefined): void {
    const stream = this.#stream;
    this.#trailers = trailers;

    if (stream.writable) stream.end(chunk);
    if (!stream.endAfterHeaders && !stream.readableEnded) this.#stopUpload();
  }

  openTunnel(headers: HeaderList): Duplex {
    removeHandshakeFields(headers);
    this.#stream.respond(formatHead(200, headers));
    return this.#stream;
  }

  abort(): void {
    // Without an error, RST_STREAM would carry NO_ERROR, which clients treat as success.
    this.#stream.destroy(new Error('The response was cut short'));
  }

  #sendTrailers(): void {
    try {
      this.#stream.sendTrailers(this.#trailers?.toRecord() ?? {});
    } catch {
      this.abort();
    }
  }

  /** A browser shows no response until its upload has ended or been stopped (RFC 9113 §8.1). */
  #stopUpload(): void {
    const stream = this.#stream;
    const timer = setInterval(() => {
      if (!stream.writableFinished) return;
      stream.close();
      stream.destroy();
    }, STOP_UPLOAD_DELAY_MS).unref();

    stream.once('close', () => clearInterval(timer));
  }
}

function formatHead(status: number, headers: HeaderList): string[] {
  const head = [':status', `${status}`];
  headers.each((_name, value, key) => head.push(key, value));

  Reflect.set(head, sensitiveHeaders, UNINDEXED);
  return head;
}
