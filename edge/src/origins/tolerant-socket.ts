import type { Socket } from 'node:net';
import { mendHeads } from './normalize-heads.ts';

type WriteCallback = (error?: Error | null) => void;

/** Covers for habits of real origins that undici takes for fatal errors. */
export class TolerantSocket {
  wasReset = false;

  readonly #socket: Socket;
  #isAtResponseStart = false;
  #isReleased = false;

  constructor(socket: Socket) {
    this.#socket = socket;
    socket.on('error', () => {
      this.wasReset = true;
    });

    const { read, _write: write, _writev: writev } = socket;

    socket.read = (size) => {
      const chunk: Buffer | null = read.call(socket, size);
      if (!chunk || !this.#isAtResponseStart) return chunk;

      const mended = mendHeads(chunk);
      this.#isAtResponseStart = mended.isUnfinished;
      return mended.chunk;
    };
    socket._write = (chunk, encoding, done) =>
      write.call(socket, chunk, encoding, this.#patient(done));
    socket._writev = (chunks, done) => writev?.call(socket, chunks, this.#patient(done));
  }

  get isOpen(): boolean {
    return !this.#socket.destroyed;
  }

  expectResponse(): void {
    this.#isAtResponseStart = true;
  }

  /** HTTP is over: the socket has become a tunnel. */
  release(): void {
    this.#isReleased = true;
  }

  /**
   * An origin that refuses an upload answers and closes, and the next write fails with that answer
   * still unread. So the write stays pending, and reading finds the answer and then the close.
   */
  #patient(done: WriteCallback): WriteCallback {
    return (error) => {
      const code = (error as NodeJS.ErrnoException | null | undefined)?.code;
      if (this.#isReleased || (code !== 'EPIPE' && code !== 'ECONNRESET')) done(error);
    };
  }
}
