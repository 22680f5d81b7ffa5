import type { RemoteInfo, Socket } from 'node:dgram';
import { networkOf } from './client.ts';
import { readQuery } from './query.ts';
import { encodeResponse, maxUdpBytes, truncate } from './response.ts';
import { ResponseRateLimiter } from './response-rate-limiter.ts';
import type { ServerParts, TransportServer } from './transport-server.ts';

/** Responses are dropped while the network takes them more slowly than queries arrive. */
const MAX_SEND_QUEUE = 1000;

export class UdpServer implements TransportServer {
  readonly #sockets: Socket[];
  readonly #parts: ServerParts;
  readonly #limiter: ResponseRateLimiter;
  readonly #inFlight = new Set<Promise<void>>();
  #isClosed = false;

  constructor(sockets: Socket[], parts: ServerParts) {
    this.#sockets = sockets;
    this.#parts = parts;
    this.#limiter = new ResponseRateLimiter(parts.settings.limits);

    for (const socket of sockets) {
      socket.on('message', (message, sender) => this.#receive(socket, message, sender));
      socket.on('error', (err) => parts.logger.debug({ err }, 'A query could not be received'));
    }
  }

  async drain(): Promise<void> {
    for (const socket of this.#sockets) socket.removeAllListeners('message');
    await Promise.all(this.#inFlight);
  }

  close(): void {
    this.#isClosed = true;
    for (const socket of this.#sockets) socket.close();
  }

  #receive(socket: Socket, message: Buffer, sender: RemoteInfo): void {
    // Nothing can be sent to port 0.
    if (sender.port === 0) return;

    const work = this.#serve(socket, message, sender)
      .catch((err) => this.#parts.logger.error({ err, code: 'internal' }, 'A DNS query failed'))
      .finally(() => this.#inFlight.delete(work));
    this.#inFlight.add(work);
  }

  async #serve(socket: Socket, message: Buffer, { address, port }: RemoteInfo): Promise<void> {
    const { responder, counts } = this.#parts;
    const query = readQuery(message);
    if (!query) return;

    const network = networkOf(address);
    const response = await responder.respond(query, { transport: 'udp', network });
    counts.queries.udp.add(response.rcode);

    const decision = this.#limiter.decide(network, query, response);
    if (decision !== 'send') counts.limited.add('responses');
    if (decision === 'drop' || this.#isClosed || socket.getSendQueueCount() >= MAX_SEND_QUEUE)
      return;

    const whole = decision === 'send' ? encodeResponse(query, response) : undefined;
    const bytes =
      whole && whole.length <= maxUdpBytes(query)
        ? whole
        : encodeResponse(query, truncate(response));

    // A response that cannot be sent is like one that was lost, and the client asks again.
    await new Promise((resolve) => socket.send(bytes, port, address, resolve));
  }
}
