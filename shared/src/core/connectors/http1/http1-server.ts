import { createServer, type IncomingMessage, type Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { linger } from '../../exchange/linger.ts';
import type { Connection } from '../connection.ts';
import { SWEEP_INTERVAL_MS } from '../connection-set.ts';
import type { RequestDispatcher } from '../request-dispatcher.ts';
import { onHalfClose } from './half-close.ts';
import { readRequest, upgradeOf } from './http1-request.ts';
import { Http1Transport } from './http1-transport.ts';
import { type OpenRequest, respondToParseError, toExchangeError } from './parse-errors.ts';

interface Client {
  connection: Connection;
  current: OpenRequest | undefined;
  /** The number of pipelined requests that are queued behind the current one. */
  waiting: number;
  hasFailedParsing: boolean;
}

/** Serves HTTP/1.0 and HTTP/1.1 on sockets that a connector has accepted. */
export class Http1Server {
  readonly #dispatcher: RequestDispatcher;
  readonly #server: Server;
  readonly #clients = new WeakMap<Socket, Client>();

  constructor(dispatcher: RequestDispatcher) {
    const { limits, timeouts } = dispatcher.settings;
    this.#dispatcher = dispatcher;

    this.#server = createServer({
      // The parser's limit is a backstop. `checkRequest` applies the exact one, for every protocol.
      maxHeaderSize: limits.maxRequestHeaderBytes + 1024,
      headersTimeout: Math.ceil(timeouts.headersSec * 1000),
      connectionsCheckingInterval: SWEEP_INTERVAL_MS,
      // `RequestBody` times out a stalled upload, and `Connection` an idle connection.
      requestTimeout: 0,
      keepAliveTimeout: 0,
      requireHostHeader: false,
      optimizeEmptyRequests: true,
      shouldUpgradeCallback: (request) => this.#isIdle(request.socket) && !!upgradeOf(request),
    });
    // By default Node silently drops the fields beyond a certain count.
    this.#server.maxHeadersCount = 0;
    // Node must not close a half-closed connection, because `onHalfClose` decides that.
    Object.assign(this.#server, { httpAllowHalfOpen: true });

    for (const event of ['request', 'checkContinue', 'checkExpectation']) {
      this.#server.on(event, (request, response) => this.#onRequest(request, response));
    }
    for (const event of ['upgrade', 'connect']) {
      this.#server.on(event, (request, _socket, head) => this.#onUpgrade(request, head));
    }
    this.#server.on('clientError', (error, socket) => this.#onParseError(error, socket as Socket));

    // Node starts to enforce `headersTimeout` on this event.
    this.#server.emit('listening');
  }

  serve(socket: Socket, connection: Connection): void {
    this.#clients.set(socket, {
      connection,
      current: undefined,
      waiting: 0,
      hasFailedParsing: false,
    });

    // Node calls this after the last response. Its own version would reset a client that is still
    // sending.
    socket.destroySoon = () => linger(socket);
    // `drain` has nothing to do, because the next response will carry `Connection: close`.
    connection.attach({ drain: () => {}, close: () => socket.end() });
    socket.once('end', () => onHalfClose(socket, this.#clients.get(socket)?.current?.exchange));
    this.#server.emit('connection', socket);
  }

  close(): void {
    this.#server.close();
  }

  #isIdle(socket: Socket): boolean {
    const client = this.#clients.get(socket);
    return client?.waiting === 0 && !client.current;
  }

  /** Pipelined requests run one at a time, as they may depend on each other (RFC 9112 §9.3.2). */
  #onRequest(request: IncomingMessage, response: ServerResponse): void {
    const client = this.#clients.get(request.socket) as Client;

    if (response.socket) {
      this.#dispatch(client, request, response, undefined);
    } else if (++client.waiting > this.#dispatcher.settings.limits.maxStreams) {
      request.socket.destroy();
    } else {
      response.once('socket', () => {
        process.nextTick(() => {
          client.waiting--;
          this.#dispatch(client, request, response, undefined);
        });
      });
    }
  }

  /**
   * Node has detached the socket from its parser, but the request may still get an ordinary
   * response on it.
   */
  #onUpgrade(request: IncomingMessage, head: Buffer): void {
    const { socket } = request;
    if (!this.#isIdle(socket)) {
      socket.destroy();
      return;
    }

    if (head.length > 0) socket.unshift(head);

    const response = new ServerResponse(request);
    response.shouldKeepAlive = false;
    response.assignSocket(socket);
    response.once('finish', () => linger(socket));
    socket.on('drain', () => response.emit('drain'));

    this.#dispatch(this.#clients.get(socket) as Client, request, response, upgradeOf(request));
  }

  #dispatch(
    client: Client,
    request: IncomingMessage,
    response: ServerResponse,
    upgrade: string | undefined,
  ): void {
    // This request was pipelined behind a response that closed the connection.
    if (!request.socket.writable) {
      request.socket.destroy();
      return;
    }

    const transport = new Http1Transport(response, client.connection);
    const exchange = this.#dispatcher.dispatch(
      client.connection,
      readRequest(request, upgrade),
      transport,
    );

    client.current = { request, exchange };
    exchange.onFinish(() => {
      if (client.current?.exchange === exchange) client.current = undefined;
    });
  }

  #onParseError(error: NodeJS.ErrnoException, socket: Socket): void {
    const client = this.#clients.get(socket) as Client;
    const failure = toExchangeError(error);

    if (!failure) {
      socket.destroy();
    } else if (!client.hasFailedParsing && socket.writable) {
      // The parser repeats its error for every further read.
      client.hasFailedParsing = true;
      respondToParseError(socket, failure, client.current);
    }
  }
}
