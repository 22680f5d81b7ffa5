import type { Readable } from 'node:stream';
import { ExchangeError } from './exchange-error.ts';

export interface BodySource {
  stream: Readable;
  /** The length from Content-Length, if there is one. */
  length: number | undefined;
  /** Called once the stream has ended. Returns false if the client cancelled the upload. */
  isComplete(): boolean | Promise<boolean>;
}

export interface BodyOptions {
  maxBytes: number;
  idleTimeoutMs: number;
  /** Sends `100 Continue`, so that a client is not invited to send a body that nobody will read. */
  onFirstRead(): void;
}

/**
 * A request body, read one chunk at a time. Backpressure keeps the unread part at the client.
 *
 * A read fails with an `ExchangeError` if the body is too large, stalls or is truncated, so a
 * reader never mistakes a partial body for a complete one. Only one read may be pending at a time,
 * and reads fail once the response has ended.
 */
export class RequestBody implements AsyncIterable<Buffer> {
  readonly length: number | undefined;
  /** The size limit. A handler may lower it before the first read. */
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

  /** Whether a read is pending, in which case any delay is caused by the client. */
  get isAwaitingClient(): boolean {
    return this.#wake !== undefined;
  }

  /** Returns the next chunk, or undefined at the end of the body. */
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

  /**
   * Discards the rest of the body, so that a client that is still sending can read the response.
   */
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
