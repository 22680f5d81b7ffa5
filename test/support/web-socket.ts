import { once } from 'node:events';
import { Receiver, Sender } from 'ws';

/** The client's end of a WebSocket, on a tunnel of any protocol. */
export class WebSocketEnd {
  #receiver = new Receiver();

  constructor(tunnel) {
    this.tunnel = tunnel;
    this.closed = new Promise((resolve) => tunnel.on('close', resolve).on('end', resolve));
    tunnel.on('error', () => {}).pipe(this.#receiver);
  }

  /** Sends a message, and gives the next one that arrives. */
  async ask(text) {
    const frame = Sender.frame(Buffer.from(text), {
      fin: true,
      opcode: 1,
      mask: true,
      readOnly: false,
    });
    this.tunnel.write(Buffer.concat(frame));

    const [answer] = await once(this.#receiver, 'message');
    return answer.toString();
  }
}
