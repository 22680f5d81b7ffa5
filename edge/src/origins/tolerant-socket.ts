import type { Socket } from 'node:net';

/** What an unasked `100 Continue` is passed off as. No such status is assigned. */
export const DISGUISED_CONTINUE = 199;

const STATUS_OFFSET = 'HTTP/1.1 '.length;
const DIGIT_ONE = 0x31;

type WriteCallback = (error?: Error | null) => void;

/** Covers for two habits of real origins that undici takes for fatal errors. */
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
      if (chunk && this.#isAtResponseStart) this.#disguiseContinue(chunk);
      return chunk;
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

  /** IIS and others send `100 Continue` unasked, and a client must cope (RFC 9110 §15.2). */
  #disguiseContinue(chunk: Buffer): void {
    let start = 0;

    while (chunk[start + STATUS_OFFSET] === DIGIT_ONE) {
      const status = chunk.toString('latin1', start + STATUS_OFFSET, start + STATUS_OFFSET + 3);
      if (status === '100') chunk.write(`${DISGUISED_CONTINUE}`, start + STATUS_OFFSET);

      const end = chunk.indexOf('\r\n\r\n', start);
      if (status === '101' || end === -1) break;
      start = end + 4;
    }

    this.#isAtResponseStart = start === chunk.length;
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
