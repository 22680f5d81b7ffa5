import type { Server, Socket } from 'node:net';
import { readPreamble } from '@lintel/shared/core/connectors/tcp/preamble';
import { parseProxyHeader } from '@lintel/shared/core/connectors/tcp/proxy-protocol';
import { Networks } from '@lintel/shared/net/networks';
import { networkOf } from './client.ts';
import { TcpConnection } from './tcp-connection.ts';
import type { ServerParts, TransportServer } from './transport-server.ts';

export class TcpServer implements TransportServer {
  readonly #server: Server;
  readonly #parts: ServerParts;
  readonly #balancers: Networks;
  /** The network of each open connection, from the oldest to the newest. */
  readonly #connections = new Map<TcpConnection, string>();

  constructor(server: Server, parts: ServerParts) {
    this.#server = server;
    this.#parts = parts;
    this.#balancers = new Networks(parts.settings.proxyProtocol?.from ?? []);

    server.on('connection', (socket) => this.#accept(socket));
    // These errors are temporary, such as running out of file descriptors.
    server.on('error', (err) => parts.logger.error({ err }, 'A connection could not be accepted'));
  }

  async drain(): Promise<void> {
    const connections = [...this.#connections.keys()];

    this.#server.close();
    for (const connection of connections) connection.drain();
    await Promise.all(connections.map(({ closed }) => closed));
  }

  close(): void {
    this.#server.close();
    for (const connection of this.#connections.keys()) connection.destroy();
  }

  #accept(socket: Socket): void {
    const address = socket.remoteAddress;
    // A client that has already reset the connection has no address.
    if (!address) return void socket.destroy();

    if (this.#connections.size >= this.#parts.settings.limits.maxConnections) this.#makeRoom();

    const connection = new TcpConnection(socket, this.#parts);
    this.#connections.set(connection, networkOf(address));
    connection.closed.then(() => this.#connections.delete(connection));

    if (!this.#balancers.includes(address)) return void connection.serve(networkOf(address));

    readPreamble(socket, parseProxyHeader, (header) => {
      if (header.kind === 'invalid') return connection.destroy();

      const network = networkOf((header.kind === 'valid' && header.source) || address);
      this.#connections.set(connection, network);
      connection.serve(network);
    });
  }

  /**
   * Closes the oldest connection of the network that has the most. Refusing the new one instead
   * would let anyone who holds connections open keep a CA out.
   */
  #makeRoom(): void {
    const byNetwork = Map.groupBy(this.#connections, ([, network]) => network);
    const largest = byNetwork.values().reduce((a, b) => (b.length > a.length ? b : a));
    const [oldest] = largest[0] ?? [];
    if (!oldest) return;

    oldest.destroy();
    this.#connections.delete(oldest);
    this.#parts.counts.limited.add('connections');
  }
}
