import type { RequestBody } from '@lintel/shared/core/exchange/request-body';

/** A chunk costs memory beyond its bytes, and a client can send a byte at a time. */
const MAX_CHUNKS = 16_384;

export type ResendableBody = Pick<BufferedBody, 'canRestart' | 'fromStart' | 'keepWhole'>;

/** Keeps a copy of a body as it passes, up to a limit, so that it can be sent again. */
export class BufferedBody {
  readonly #source: RequestBody;
  readonly #maxBytes: number;
  /** Undefined once it is clear that the whole cannot be kept. */
  #chunks: Buffer[] | undefined;
  #reading: Promise<Buffer | undefined> | undefined;
  #isWhole = false;

  constructor(source: RequestBody, maxBytes: number) {
    this.#source = source;
    this.#maxBytes = maxBytes;
    this.#chunks = (source.length ?? 0) <= maxBytes ? [] : undefined;
  }

  /** Nothing that has been read so far is lost. */
  get canRestart(): boolean {
    return this.#chunks !== undefined || (this.#source.bytesRead === 0 && !this.#reading);
  }

  /** The body from its first byte: what is kept, then what the client has yet to send. */
  async *fromStart(): AsyncGenerator<Buffer> {
    // Held here, since the copy can be given up while this is still catching up with it.
    const kept = this.#chunks;

    for (let index = 0; ; index++) {
      const chunk = kept?.[index] ?? (await this.#read());
      if (!chunk) return;
      yield chunk;
    }
  }

  /** Reads the rest, and says whether the whole body fits. */
  async keepWhole(): Promise<boolean> {
    while (this.#chunks && !this.#isWhole) await this.#read();
    return this.#chunks !== undefined;
  }

  /** An abandoned send may leave a read pending. The next send shares it, and so misses nothing. */
  #read(): Promise<Buffer | undefined> {
    if (this.#isWhole) return Promise.resolve(undefined);

    this.#reading ??= this.#source.read().then((chunk) => {
      this.#reading = undefined;

      if (!chunk) this.#isWhole = true;
      else this.#keep(chunk);
      return chunk;
    });
    return this.#reading;
  }

  #keep(chunk: Buffer): void {
    this.#chunks?.push(chunk);

    const isTooMuch =
      this.#source.bytesRead > this.#maxBytes || this.#chunks?.length === MAX_CHUNKS;
    if (isTooMuch) this.#chunks = undefined;
  }
}
