import type { Socket } from 'node:net';
import { setImmediate } from 'node:timers/promises';
import { MAX_QUERY_BYTES, readQuery } from './query.ts';
import { encodeResponse } from './response.ts';
import type { ServerParts } from './transport-server.ts';

const LENGTH_BYTES = 2;

/**
 * Serves DNS over one TCP connection (RFC 7766), where each message follows its length.
 *
 * Pipelined queries are answered in order. The next is read only when the last response has been
 * written, so a client that sends too fast, or does not read, is held back by TCP itself.
 */
export class TcpConnection {
  readonly closed: Promise<void>;

  readonly #socket: Socket;
  readonly #parts: ServerParts;
  /** Only a complete query restarts this timer, so a client gains nothing by sending slowly. */
  readonly #idleTimer: NodeJS.Timeout;
  #isResponding = false;
  #isDraining = false;

  constructor(socket: Socket, parts: ServerParts) {
    this.#socket = socket;
    this.#parts = parts;
    this.#idleTimer = setTimeout(
      () => this.#isResponding || this.destroy(),
      parts.settings.timeouts.idleSec * 1000,
    );

    socket.on('error', () => this.destroy());
    this.closed = new Promise<void>((resolve) => socket.once('close', () => resolve())).then(() =>
      clearTimeout(this.#idleTimer),
    );
  }

  /** Runs until the connection ends, and never rejects. */
  async serve(network: string): Promise<void> {
    const { responder, counts } = this.#parts;

    try {
      for await (const message of readMessages(this.#socket)) {
        const query = readQuery(message);
        if (!query) break;

        this.#isResponding = true;
        const response = await responder.respond(query, { transport: 'tcp', network });
        this.#isResponding = false;
        counts.queries.tcp.add(response.rcode);
        if (this.#socket.destroyed) break;

        this.#idleTimer.refresh();
        await this.#write(encodeResponse(query, response));
        if (this.#isDraining) break;
      }
    } catch (err) {
      this.#parts.logger.debug({ err }, 'A DNS connection failed');
    }
    this.destroy();
  }

  /** Closes the connection, after the response that it is waiting for. */
  drain(): void {
    this.#isDraining = true;
    if (!this.#isResponding) this.destroy();
  }

  destroy(): void {
    this.#socket.destroy();
  }

  async #write(message: Buffer): Promise<void> {
    const length = Buffer.alloc(LENGTH_BYTES);
    length.writeUInt16BE(message.length);

    await new Promise((resolve) => this.#socket.write(Buffer.concat([length, message]), resolve));
    // A chunk can hold thousands of queries, which must not keep the process from its other work.
    await setImmediate();
  }
}

async function* readMessages(socket: Socket): AsyncGenerator<Buffer> {
  let unread: Buffer = Buffer.alloc(0);

  for await (const chunk of socket) {
    unread = Buffer.concat([unread, chunk]);

    while (unread.length >= LENGTH_BYTES) {
      const length = unread.readUInt16BE();
      if (length > MAX_QUERY_BYTES) throw new RangeError('The query is too large');

      const end = LENGTH_BYTES + length;
      if (unread.length < end) break;

      yield unread.subarray(LENGTH_BYTES, end);
      unread = unread.subarray(end);
    }
  }
}
