import type { Readable } from 'node:stream';
import { ExchangeError } from './exchange-error.ts';

export interface BodySource {
  stream: Readable;
  /** From Content-Length. */
  length: number | undefined;
  /** Asked once the stream has ended: did the client finish, or cancel? */
  isComplete(): boolean | Promise<boolean>;
}

export interface BodyOptions {
  maxBytes: number;
  idleTimeoutMs: number;
  /** The moment to send `100 Continue`: a request that is refused never invites its body. */
  onFirstRead(): void;
}

/**
 * A request's content, pulled a chunk at a time: what is not asked for stays with the client.
 * Reading fails with an `ExchangeError` if the body is too large, stalls or is cut short, so a
 * reader never takes a part for the whole. One read may be pending at a time, and none succeeds
 * once the response has ended.
 */
export class RequestBody implements AsyncIterable<Buffer> {
  readonly length: number | undefined;
  /** A handler may lower it before the first read. */
  maxBytes: number;
  bytesRead = 0;

  readonly #source: BodySource;
  readonly #options: BodyOptions;
  #hasBegun = false;
  #isDiscarded = false;
  #wake: (() => void) | undefined;

  constructor(source: BodySource, options: BodyOptions) {
    this.length = source.length;
    this.maxBytes = options.maxBytes;
    this.#source = source;
    this.#options = options;
  }

  /** A read is pending, so any delay is the client's. */
  get isAwaitingClient(): boolean {
    return this.#wake !== undefined;
  }

  /** The next chunk, or undefined at the end. */
  async read(): Promise<Buffer | undefined> {
    const { stream } = this.#source;
    if (!this.#hasBegun) this.#begin();

    while (!this.#isDiscarded) {
      const chunk: Buffer | null = stream.read();
      if (chunk) return this.#count(chunk);
      if (this.bytesRead === this.length) return undefined;

      if (stream.readableEnded && (await this.#source.isComplete())) return undefined;
      if (stream.readableEnded || stream.destroyed) break;

      await this.#activity();
    }

    throw new ExchangeError('client_gone');
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Buffer> {
    for (let chunk = await this.read(); chunk; chunk = await this.read()) yield chunk;
  }

  /** Lets the rest flow away, so that a client which is still sending gets to read its answer. */
  discard(): void {
    if (this.#isDiscarded) return;

    this.#isDiscarded = true;
    this.#source.stream.off('readable', this.#notify).resume();
    this.#notify();
  }

  #begin(): void {
    this.#hasBegun = true;
    this.#source.stream
      .on('readable', this.#notify)
      .on('end', this.#notify)
      .on('close', this.#notify);
    this.#options.onFirstRead();
  }

  #count(chunk: Buffer): Buffer {
    this.bytesRead += chunk.length;
    if (this.bytesRead > this.maxBytes) throw new ExchangeError('body_too_large');
    return chunk;
  }

  #activity(): Promise<void> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        reject(new ExchangeError('request_timeout'));
      }, this.#options.idleTimeoutMs);

      this.#wake = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }

  readonly #notify = (): void => {
    const wake = this.#wake;
    this.#wake = undefined;
    wake?.();
  };
}
