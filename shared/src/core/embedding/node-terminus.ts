import {
  type ClientRequest,
  createServer,
  type IncomingMessage,
  type RequestListener,
  request,
  type Server,
} from 'node:http';
import type { Socket } from 'node:net';
import { type Duplex, duplexPair } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { Exchange } from '../exchange/exchange.ts';
import { HeaderList } from '../exchange/header-list.ts';
import { removeHopByHop, toTunnelHeaders } from '../exchange/hop-by-hop.ts';
import { sendBody } from '../exchange/send-body.ts';
import { addWebSocketKey } from '../exchange/web-socket-key.ts';
import { compileBasePath, type TerminusOptions } from './base-path.ts';

const MAX_HEADER_BYTES = 1024 * 1024;

/**
 * Makes a terminus from a `(req, res)` listener, or from an `http.Server` with upgrade handlers.
 * Frameworks depend on the internals of `req` and `res`, so the application gets Node's own
 * objects, on an in-memory connection.
 *
 * @example
 * ```ts
 * import { createPipeline, nodeTerminus } from 'lintel';
 *
 * // The listener sees a request for /app/orders as /orders.
 * const pipeline = createPipeline({
 *   terminus: nodeTerminus((req, res) => res.end(req.url), { basePath: '/app' }),
 * });
 * ```
 */
export function nodeTerminus(
  app: RequestListener | Server,
  options: TerminusOptions = {},
): (exchange: Exchange) => void {
  const targetOf = compileBasePath(options);
  const exchanges = new WeakMap<Duplex, Exchange>();

  // The connector has applied its limits already.
  const server =
    typeof app === 'function'
      ? createServer({ maxHeaderSize: MAX_HEADER_BYTES }, (incoming, response) => {
          Promise.try(app, incoming, response).catch((error) =>
            exchanges.get(incoming.socket)?.fail(error),
          );
        })
      : app;

  return (exchange) => {
    const path = targetOf(exchange);
    const [clientSide, serverSide] = connectInMemory(exchange);
    exchanges.set(serverSide, exchange);
    server.emit('connection', serverSide);

    const outgoing = request({
      createConnection: () => clientSide as Socket,
      method: exchange.method,
      path,
      headers: requestHeaders(exchange).raw,
      maxHeaderSize: MAX_HEADER_BYTES,
    });
    relayResponse(outgoing, exchange);

    if (!exchange.body) outgoing.end();
    else pipeline(exchange.body, outgoing).catch((error) => exchange.fail(error));
  };
}

function connectInMemory(exchange: Exchange): [clientSide: Duplex, serverSide: Duplex] {
  const [clientSide, serverSide] = duplexPair();
  const returnSocket = (): Duplex => serverSide;

  // These are the socket members that applications commonly use.
  Object.assign(serverSide, {
    remoteAddress: exchange.provenance.clientAddress,
    encrypted: exchange.scheme === 'https',
    setTimeout: returnSocket,
    setNoDelay: returnSocket,
    setKeepAlive: returnSocket,
  });

  serverSide.on('close', () => {
    if (!serverSide.writableFinished) clientSide.destroy();
  });
  exchange.onFinish(() => {
    clientSide.destroy();
    serverSide.destroy();
  });
  return [clientSide, serverSide];
}

function requestHeaders(exchange: Exchange): HeaderList {
  const { body, upgrade, provenance } = exchange;
  const headers = exchange.headers.clone();
  headers.append('Host', provenance.authority);
  headers.append('Connection', upgrade ? 'Upgrade' : 'keep-alive');

  if (upgrade) headers.append('Upgrade', upgrade);
  if (body && body.length === undefined) {
    headers.append('Transfer-Encoding', 'chunked');
  } else if (body || exchange.method !== 'GET') {
    headers.append('Content-Length', `${body?.length ?? 0}`);
  }

  addWebSocketKey(exchange, headers);
  return headers;
}

function relayResponse(outgoing: ClientRequest, exchange: Exchange): void {
  const endToEnd = (raw: string[]): HeaderList => {
    const headers = HeaderList.fromRawUnchecked(raw);
    removeHopByHop(headers);
    return headers;
  };

  async function relay(incoming: IncomingMessage): Promise<void> {
    exchange.response.start(incoming.statusCode ?? 500, endToEnd(incoming.rawHeaders));
    await sendBody(exchange, incoming);
    exchange.response.end(
      undefined,
      incoming.rawTrailers.length > 0 ? endToEnd(incoming.rawTrailers) : undefined,
    );
  }

  // A filter runs inside these calls and may throw, which must fail only this exchange.
  outgoing.on('information', ({ statusCode, rawHeaders }) => {
    try {
      exchange.response.inform(statusCode, endToEnd(rawHeaders));
    } catch (error) {
      exchange.fail(error);
    }
  });
  outgoing.on('response', (incoming) => relay(incoming).catch((error) => exchange.fail(error)));
  outgoing.on('error', (error) => exchange.fail(error));

  outgoing.on('upgrade', ({ rawHeaders }, socket, head) => {
    socket.unshift(head);
    try {
      exchange.response.tunnel(toTunnelHeaders(HeaderList.fromRawUnchecked(rawHeaders)), socket);
    } catch (error) {
      exchange.fail(error);
    }
  });
}
