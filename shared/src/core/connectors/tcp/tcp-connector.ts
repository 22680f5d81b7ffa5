import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { listenError } from '../../../input/startup-error.ts';
import { Networks, unmapped } from '../../../net/networks.ts';
import { Connection } from '../connection.ts';
import { ConnectionSet } from '../connection-set.ts';
import type { Connector, ConnectorOptions } from '../connector.ts';
import { Http1Server } from '../http1/http1-server.ts';
import { HTTP2_PREFACE, serveHttp2 } from '../http2/http2-session.ts';
import type { RequestDispatcher } from '../request-dispatcher.ts';
import { readPreamble, startsWith } from './preamble.ts';
import { parseProxyHeader } from './proxy-protocol.ts';
import { TlsTerminator } from './tls-terminator.ts';

/** Load balancers silently drop an idle flow. An AWS NLB does so after 350 s. */
const KEEP_ALIVE_DELAY_MS = 60_000;
const BACKLOG = 4096;

/**
 * Opens an `http` or `https` connector. A socket goes through three stages: the optional PROXY
 * header; the TLS handshake or, without TLS, detection of HTTP/2; and then HTTP.
 */
export async function listenOnTcp(
  dispatcher: RequestDispatcher,
  options: ConnectorOptions,
): Promise<Connector> {
  const { settings, logger, trust } = dispatcher;
  const balancers = new Networks(
    ('proxyProtocol' in settings && settings.proxyProtocol?.from) || [],
  );
  const tls = settings.type === 'https' ? new TlsTerminator(settings, options, serve) : undefined;
  const http1 = new Http1Server(dispatcher);
  const connections = new ConnectionSet();

  function accept(socket: Socket): void {
    const address = unmapped(socket.remoteAddress ?? '');
    const connection = new Connection(settings, logger, trust.peerAt(address), (how) => {
      if (how?.reset && !socket.destroyed) socket.resetAndDestroy();
      else socket.destroy();
    });

    connections.add(connection);
    socket.once('close', () => connections.delete(connection));
    socket.on('error', () => socket.destroy());

    // A client that has already reset the connection has no address.
    if (!address) connection.destroy();
    else if (balancers.includes(address)) readProxyHeader(socket, connection);
    else negotiate(socket, connection);
  }

  function readProxyHeader(socket: Socket, connection: Connection): void {
    readPreamble(socket, parseProxyHeader, (header) => {
      if (header.kind === 'invalid') return connection.destroy();

      if (header.kind === 'valid' && header.source) connection.peer = trust.peerAt(header.source);
      negotiate(socket, connection);
    });
  }

  function negotiate(socket: Socket, connection: Connection): void {
    if (tls) tls.accept(socket, connection);
    else readPreamble(socket, sniffHttp2, ({ isHttp2 }) => serve(socket, connection, isHttp2));
  }

  function serve(socket: Socket, connection: Connection, isHttp2: boolean): void {
    if (isHttp2) serveHttp2(socket, connection, dispatcher);
    else http1.serve(socket, connection);
  }

  const server = createServer(
    {
      allowHalfOpen: true,
      noDelay: true,
      keepAlive: true,
      keepAliveInitialDelay: KEEP_ALIVE_DELAY_MS,
    },
    accept,
  );
  server.maxConnections = settings.limits.maxConnections;

  async function close(drainTimeoutMs = 0): Promise<void> {
    server.close();
    await connections.close(drainTimeoutMs);
    http1.close();
  }

  const { type, host, port, ipv6Only } = settings;
  try {
    await once(server.listen({ host, port, ipv6Only, backlog: BACKLOG }), 'listening');
  } catch (error) {
    await close();
    throw listenError(`The ${type} connector`, host ?? '*', port, error);
  }

  // These errors are temporary, such as running out of file descriptors.
  server.on('error', (err) => logger.error({ err }, 'A connection could not be accepted'));

  const bound = server.address() as AddressInfo;
  return {
    type,
    address: { host: bound.address, port: bound.port },
    get openConnections() {
      return connections.size;
    },
    setTicketKeys: (keys) => tls?.setTicketKeys(keys),
    close,
  };
}

/** An HTTP/2 client with prior knowledge starts with the connection preface (RFC 9113 §3.3). */
function sniffHttp2(bytes: Buffer): { length: 0; isHttp2: boolean } | undefined {
  const isHttp2 = startsWith(bytes, HTTP2_PREFACE);
  return isHttp2 === undefined ? undefined : { length: 0, isHttp2 };
}
