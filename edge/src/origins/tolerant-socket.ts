import type { Socket } from 'node:net';
import { normalizeHeads } from './normalize-heads.ts';

type WriteCallback = (error?: Error | null) => void;

/** Patches a socket to tolerate behaviour of real origins that undici treats as a fatal error. */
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

      const normalized = normalizeHeads(chunk);
      this.#isAtResponseStart = normalized.expectsHead;
      return normalized.chunk;
    };
    socket._write = (chunk, encoding, done) =>
      write.call(socket, chunk, encoding, this.#ignoringReset(done));
    socket._writev = (chunks, done) => writev?.call(socket, chunks, this.#ignoringReset(done));
  }

  get isOpen(): boolean {
    return !this.#socket.destroyed;
  }

  expectResponse(): void {
    this.#isAtResponseStart = true;
  }

  /** Stops ignoring write errors, because the socket has become a tunnel. */
  release(): void {
    this.#isReleased = true;
  }

  /**
   * An origin that rejects an upload responds and closes the connection, so the next write fails
   * while the response is still unread. That write is left pending, and the reader then sees the
   * response followed by the close.
   */
  #ignoringReset(done: WriteCallback): WriteCallback {
    return (error) => {
      const code = (error as NodeJS.ErrnoException | null | undefined)?.code;
      if (this.#isReleased || (code !== 'EPIPE' && code !== 'ECONNRESET')) done(error);
    };
  }
}
