import { createServer, type IncomingMessage, type Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { linger } from '../../exchange/linger.ts';
import type { Connection } from '../connection.ts';
import { SWEEP_INTERVAL_MS } from '../connection-set.ts';
import type { Intake } from '../intake.ts';
import { onHalfClose } from './half-close.ts';
import { readRequest, upgradeOf } from './http1-request.ts';
import { Http1Transport } from './http1-transport.ts';
import { answerParseError, type OpenRequest, toExchangeError } from './parse-errors.ts';

interface Client {
  connection: Connection;
  current: OpenRequest | undefined;
  /** Pipelined requests that wait for their turn. */
  waiting: number;
  hasFailedParsing: boolean;
}

/** Speaks HTTP/1.0 and 1.1 on sockets that a connector hands it. */
export class Http1Server {
  readonly #intake: Intake;
  readonly #server: Server;
  readonly #clients = new WeakMap<Socket, Client>();

  constructor(intake: Intake) {
    const { limits, timeouts } = intake.settings;
    this.#intake = intake;

    this.#server = createServer({
      // The parser's limit is a backstop. The exact one is the same for every protocol.
      maxHeaderSize: limits.maxRequestHeaderBytes + 1024,
      headersTimeout: Math.ceil(timeouts.headersSec * 1000),
      connectionsCheckingInterval: SWEEP_INTERVAL_MS,
      // An upload is timed by its progress, and an idle connection by `Connection`.
      requestTimeout: 0,
      keepAliveTimeout: 0,
      requireHostHeader: false,
      optimizeEmptyRequests: true,
      shouldUpgradeCallback: (request) => this.#isFree(request.socket) && !!upgradeOf(request),
    });
    // Past its default count Node drops further fields without a word.
    this.#server.maxHeadersCount = 0;
    // What a client means by ending its side is for `onHalfClose` to decide.
    Object.assign(this.#server, { httpAllowHalfOpen: true });

    for (const event of ['request', 'checkContinue', 'checkExpectation']) {
      this.#server.on(event, (request, response) => this.#onRequest(request, response));
    }
    for (const event of ['upgrade', 'connect']) {
      this.#server.on(event, (request, _socket, head) => this.#onUpgrade(request, head));
    }
    this.#server.on('clientError', (error, socket) => this.#onParseError(error, socket as Socket));

    // Node enforces `headersTimeout` only once it believes that it is listening.
    this.#server.emit('listening');
  }

  serve(socket: Socket, connection: Connection): void {
    this.#clients.set(socket, {
      connection,
      current: undefined,
      waiting: 0,
      hasFailedParsing: false,
    });

    // Node calls this after a last response, and would reset a client that is still sending.
    socket.destroySoon = () => linger(socket);
    // Draining needs no act of its own: the next response says `Connection: close`.
    connection.attach({ drain: () => {}, close: () => socket.end() });
    socket.once('end', () => onHalfClose(socket, this.#clients.get(socket)?.current?.exchange));
    this.#server.emit('connection', socket);
  }

  close(): void {
    this.#server.close();
  }

  #isFree(socket: Socket): boolean {
    const client = this.#clients.get(socket);
    return client?.waiting === 0 && !client.current;
  }

  /** Pipelined requests run one at a time, as they may depend on each other (RFC 9112 §9.3.2). */
  #onRequest(request: IncomingMessage, response: ServerResponse): void {
    const client = this.#clients.get(request.socket) as Client;

    if (response.socket) {
      this.#admit(client, request, response, undefined);
    } else if (++client.waiting > this.#intake.settings.limits.maxStreams) {
      request.socket.destroy();
    } else {
      response.once('socket', () => {
        process.nextTick(() => {
          client.waiting--;
          this.#admit(client, request, response, undefined);
        });
      });
    }
  }

  /** Node has let go of the socket, but the request may yet get an ordinary answer on it. */
  #onUpgrade(request: IncomingMessage, head: Buffer): void {
    const { socket } = request;
    if (!this.#isFree(socket)) {
      socket.destroy();
      return;
    }

    if (head.length > 0) socket.unshift(head);

    const response = new ServerResponse(request);
    response.shouldKeepAlive = false;
    response.assignSocket(socket);
    response.once('finish', () => linger(socket));
    socket.on('drain', () => response.emit('drain'));

    this.#admit(this.#clients.get(socket) as Client, request, response, upgradeOf(request));
  }

  #admit(
    client: Client,
    request: IncomingMessage,
    response: ServerResponse,
    upgrade: string | undefined,
  ): void {
    // The client sent this behind a response that closed the connection.
    if (!request.socket.writable) {
      request.socket.destroy();
      return;
    }

    const transport = new Http1Transport(response, client.connection);
    const exchange = this.#intake.admit(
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
      answerParseError(socket, failure, client.current);
    }
  }
}
