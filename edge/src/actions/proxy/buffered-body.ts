import type { RequestBody } from '@lintel/shared/core/exchange/request-body';

/** Each chunk uses memory beyond its contents, and a client can send one byte at a time. */
const MAX_CHUNKS = 16_384;

export type ResendableBody = Pick<BufferedBody, 'canRestart' | 'fromStart' | 'bufferAll'>;

/** Buffers a request body as it streams, up to a limit, so that it can be sent again. */
export class BufferedBody {
  readonly #source: RequestBody;
  readonly #maxBytes: number;
  /** Undefined once the body is known to exceed the limit. */
  #chunks: Buffer[] | undefined;
  #reading: Promise<Buffer | undefined> | undefined;
  #hasEnded = false;

  constructor(source: RequestBody, maxBytes: number) {
    this.#source = source;
    this.#maxBytes = maxBytes;
    this.#chunks = (source.length ?? 0) <= maxBytes ? [] : undefined;
  }

  /** Whether every byte that has been read so far is still available. */
  get canRestart(): boolean {
    return this.#chunks !== undefined || (this.#source.bytesRead === 0 && !this.#reading);
  }

  /** Yields the body from its first byte: the buffered part, and then the rest from the client. */
  async *fromStart(): AsyncGenerator<Buffer> {
    // Keep a reference, because the buffer may be dropped while this loop is still reading it.
    const buffered = this.#chunks;

    for (let index = 0; ; index++) {
      const chunk = buffered?.[index] ?? (await this.#read());
      if (!chunk) return;
      yield chunk;
    }
  }

  /** Reads the rest of the body, and returns whether all of it fits in the buffer. */
  async bufferAll(): Promise<boolean> {
    while (this.#chunks && !this.#hasEnded) await this.#read();
    return this.#chunks !== undefined;
  }

  /** A cancelled attempt may leave a read pending. The next one shares it, so no chunk is lost. */
  #read(): Promise<Buffer | undefined> {
    if (this.#hasEnded) return Promise.resolve(undefined);

    this.#reading ??= this.#source.read().then((chunk) => {
      this.#reading = undefined;

      if (!chunk) this.#hasEnded = true;
      else this.#buffer(chunk);
      return chunk;
    });
    return this.#reading;
  }

  #buffer(chunk: Buffer): void {
    this.#chunks?.push(chunk);

    const isOverLimit =
      this.#source.bytesRead > this.#maxBytes || this.#chunks?.length === MAX_CHUNKS;
    if (isOverLimit) this.#chunks = undefined;
  }
}
