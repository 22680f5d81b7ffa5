import { once } from 'node:events';
import { Receiver, Sender } from 'ws';

/** A WebSocket client that runs over a tunnel of any HTTP version. */
export class WebSocketClient {
  #receiver = new Receiver();

  constructor(tunnel) {
    this.tunnel = tunnel;
    this.closed = new Promise((resolve) => tunnel.on('close', resolve).on('end', resolve));
    tunnel.on('error', () => {}).pipe(this.#receiver);
  }

  /** Sends a message, and returns the next one that arrives. */
  async roundTrip(text) {
    const frame = Sender.frame(Buffer.from(text), {
      fin: true,
      opcode: 1,
      mask: true,
      readOnly: false,
    });
    this.tunnel.write(Buffer.concat(frame));

    const [reply] = await once(this.#receiver, 'message');
    return reply.toString();
  }
}
