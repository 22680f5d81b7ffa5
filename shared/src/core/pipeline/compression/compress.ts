import type { Site } from '../../../site/site.ts';
import type { Exchange } from '../../exchange/exchange.ts';
import type { HeaderList } from '../../exchange/header-list.ts';
import { ResponseFilter } from '../../exchange/response-writer.ts';
import type { Handler } from '../handler.ts';
import { acceptedCodings, type Coding } from './codings.ts';
import { isCompressible, MIN_COMPRESSED_BYTES } from './eligibility.ts';
import { Encoder } from './encoder.ts';
import {
  describeAsEncoded,
  describeAsNotModified,
  holdsWeakenedCopy,
  varyOnEncoding,
} from './representation.ts';

/** Up to this size, compressing in place is cheaper than a trip to the thread pool. */
const MAX_HELD_BYTES = 32 * 1024;
/** An encoder holds up to about 2 MB. With this many open, further responses go as they are. */
const MAX_OPEN_ENCODERS = 256;

interface EncoderCount {
  open: number;
}

/** A head that waits one turn of the event loop, to learn whether its body is whole and small. */
interface Held {
  status: number;
  headers: HeaderList;
  coding: Coding;
  chunks: Buffer[];
  bytes: number;
  deadline: NodeJS.Immediate;
}

export function compress(): Handler<Site> {
  const encoders: EncoderCount = { open: 0 };

  return (exchange, site) => {
    if (site.compression) exchange.response = new CompressionFilter(exchange, encoders);
    return 'pass';
  };
}

class CompressionFilter extends ResponseFilter {
  readonly #exchange: Exchange;
  readonly #encoders: EncoderCount;
  // Read now: a route may go on to change the request's headers for its origin.
  readonly #acceptEncoding: string | undefined;
  readonly #ifNoneMatch: string | undefined;
  #held: Held | undefined;
  #encoder: Encoder | undefined;
  #drainListener: (() => void) | undefined;

  constructor(exchange: Exchange, encoders: EncoderCount) {
    super(exchange.response);
    this.#exchange = exchange;
    this.#encoders = encoders;
    this.#acceptEncoding = exchange.headers.get('accept-encoding');
    this.#ifNoneMatch =
      exchange.method === 'GET' ? exchange.headers.get('if-none-match') : undefined;
  }

  override start(status: number, headers: HeaderList): void {
    // An origin that compares tags as plain strings misses the weakened one, and answers 200.
    if ((status === 200 || status === 304) && holdsWeakenedCopy(this.#ifNoneMatch, headers)) {
      describeAsNotModified(headers);
      this.next.start(304, headers);
      return;
    }

    if (!isCompressible(status, headers)) {
      this.next.start(status, headers);
      return;
    }

    varyOnEncoding(headers);
    const [coding] = acceptedCodings(this.#acceptEncoding);
    if (!coding || this.#exchange.method === 'HEAD') {
      this.next.start(status, headers);
      return;
    }

    const deadline = setImmediate(() => this.#beginStream());
    this.#held = { status, headers, coding, chunks: [], bytes: 0, deadline };
  }

  override write(chunk: Buffer): boolean {
    if (!this.#held) return (this.#encoder ?? this.next).write(chunk);

    this.#held.chunks.push(chunk);
    this.#held.bytes += chunk.length;
    return this.#held.bytes <= MAX_HELD_BYTES || this.#beginStream();
  }

  override end(chunk?: Buffer, trailers?: HeaderList): void {
    if (chunk) this.write(chunk);
    if (trailers) this.#beginStream();

    const held = this.#release();
    if (held) this.#sendWhole(held);
    else (this.#encoder ?? this.next).end(undefined, trailers);
  }

  override onDrain(listener: () => void): void {
    this.#drainListener = listener;
    if (!this.#encoder) this.next.onDrain(listener);
  }

  #release(): Held | undefined {
    const held = this.#held;
    this.#held = undefined;
    clearImmediate(held?.deadline);
    return held;
  }

  #sendWhole({ status, headers, coding, chunks, bytes }: Held): void {
    let body: Buffer = Buffer.concat(chunks, bytes);
    if (bytes >= MIN_COMPRESSED_BYTES) {
      body = coding.compress(body);
      describeAsEncoded(headers, coding);
    }

    headers.setUnchecked('Content-Length', `${body.length}`);
    this.next.start(status, headers);
    this.next.end(body);
  }

  #beginStream(): boolean {
    const held = this.#release();
    if (!held || this.#exchange.failure || this.#exchange.isFinished) return true;

    if (this.#encoders.open < MAX_OPEN_ENCODERS) {
      describeAsEncoded(held.headers, held.coding);
      this.#encoder = this.#openEncoder(held.coding);
    }

    this.next.start(held.status, held.headers);
    return held.bytes === 0 || this.write(Buffer.concat(held.chunks, held.bytes));
  }

  #openEncoder(coding: Coding): Encoder {
    const encoder = new Encoder(coding, this.next, () => this.#drainListener?.());
    this.#encoders.open++;

    this.#exchange.onFinish(() => {
      this.#encoders.open--;
      encoder.destroy();
    });
    return encoder;
  }
}
