import type { HeaderList } from '../../exchange/header-list.ts';
import type { ResponseWriter } from '../../exchange/response-writer.ts';
import type { Coding } from './codings.ts';

/** Compresses one body into `output` on the thread pool, with backpressure on both sides. */
export class Encoder {
  readonly #stream: ReturnType<Coding['createStream']>;
  readonly #flushKind: number;
  #pendingWrites = 0;
  #trailers: HeaderList | undefined;

  constructor(coding: Coding, output: ResponseWriter, onDrain: () => void) {
    const stream = coding.createStream();
    this.#stream = stream;
    this.#flushKind = coding.flushKind;

    stream.on('data', (chunk: Buffer) => {
      if (!output.write(chunk)) stream.pause();
    });
    stream.on('end', () => output.end(undefined, this.#trailers));
    stream.on('error', () => output.abort());
    stream.on('drain', onDrain);
    output.onDrain(() => stream.resume());
  }

  write(chunk: Buffer): boolean {
    this.#pendingWrites++;
    return this.#stream.write(chunk, this.#flushIfCaughtUp);
  }

  end(chunk: Buffer | undefined, trailers: HeaderList | undefined): void {
    this.#trailers = trailers;
    this.#stream.end(chunk);
  }

  destroy(): void {
    this.#stream.destroy();
  }

  /** Flushes whenever the source pauses, so that the client receives everything written so far. */
  readonly #flushIfCaughtUp = (): void => {
    this.#pendingWrites--;
    if (this.#pendingWrites === 0 && this.#stream.writable) this.#stream.flush(this.#flushKind);
  };
}
