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
  matchesWeakenedTag,
  varyOnEncoding,
} from './representation.ts';

/** Up to this size, compressing synchronously is cheaper than using the thread pool. */
const MAX_BUFFERED_BYTES = 32 * 1024;
/** An encoder uses up to about 2 MB. With this many open, further streams are sent uncompressed. */
const MAX_OPEN_ENCODERS = 256;

interface EncoderCount {
  open: number;
}

/**
 * A response that is buffered for one turn of the event loop, to see if its body is complete and
 * small.
 */
interface BufferedResponse {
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
  // These are read up front, because a route may edit the request's headers for its origin.
  readonly #acceptEncoding: string | undefined;
  readonly #ifNoneMatch: string | undefined;
  #buffered: BufferedResponse | undefined;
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
    // An origin that compares ETags as plain strings does not match the weakened one, and responds
    // with 200.
    if ((status === 200 || status === 304) && matchesWeakenedTag(this.#ifNoneMatch, headers)) {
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
    this.#buffered = { status, headers, coding, chunks: [], bytes: 0, deadline };
  }

  override write(chunk: Buffer): boolean {
    if (!this.#buffered) return (this.#encoder ?? this.next).write(chunk);

    this.#buffered.chunks.push(chunk);
    this.#buffered.bytes += chunk.length;
    return this.#buffered.bytes <= MAX_BUFFERED_BYTES || this.#beginStream();
  }

  override end(chunk?: Buffer, trailers?: HeaderList): void {
    if (chunk) this.write(chunk);
    if (trailers) this.#beginStream();

    const buffered = this.#release();
    if (buffered) this.#sendWhole(buffered);
    else (this.#encoder ?? this.next).end(undefined, trailers);
  }

  override onDrain(listener: () => void): void {
    this.#drainListener = listener;
    if (!this.#encoder) this.next.onDrain(listener);
  }

  #release(): BufferedResponse | undefined {
    const buffered = this.#buffered;
    this.#buffered = undefined;
    clearImmediate(buffered?.deadline);
    return buffered;
  }

  #sendWhole({ status, headers, coding, chunks, bytes }: BufferedResponse): void {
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
    const buffered = this.#release();
    if (!buffered || this.#exchange.failure || this.#exchange.isFinished) return true;

    if (this.#encoders.open < MAX_OPEN_ENCODERS) {
      describeAsEncoded(buffered.headers, buffered.coding);
      this.#encoder = this.#openEncoder(buffered.coding);
    }

    this.next.start(buffered.status, buffered.headers);
    return buffered.bytes === 0 || this.write(Buffer.concat(buffered.chunks, buffered.bytes));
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
