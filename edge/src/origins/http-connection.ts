import type { Socket } from 'node:net';
import type { Duplex, Readable } from 'node:stream';
import { HeaderList } from '@lintel/shared/core/exchange/header-list';
import { removeHopByHop, toTunnelHeaders } from '@lintel/shared/core/exchange/hop-by-hop';
import type { buildConnector, Dispatcher } from 'undici';
import type {
  FailureStage,
  OriginConnection,
  OriginListener,
  OriginRequest,
} from './connection.ts';
import { DISGUISED_CONTINUE } from './normalize-heads.ts';
import { TolerantSocket } from './tolerant-socket.ts';
import { Client } from './undici.ts';

export type Dial = (done: buildConnector.Callback) => Socket | undefined;

export interface HttpConnectionLimits {
  maxHeaderBytes: number;
  maxAgeMs: number;
}

type Controller = Dispatcher.DispatchController;

/** undici reconnects whenever this changes, and would take it from Host. `Dial` sets the real one. */
const CONSTANT_SERVER_NAME = 'origin';

/** One HTTP/1.1 connection: an undici client, for whose requests it is itself the handler. */
export class HttpConnection implements OriginConnection, Dispatcher.DispatchHandler {
  readonly #client: Dispatcher;
  readonly #maxAgeMs: number;
  #dialling: Socket | undefined;
  #socket: TolerantSocket | undefined;
  #retireAtMs = 0;
  #answersOnSocket = 0;

  #listener: OriginListener | undefined;
  #controller: Controller | undefined;
  #stage: FailureStage = 'answering';
  #isRequestSent = false;
  #endsWithClose = false;

  constructor(origin: string, dial: Dial, limits: HttpConnectionLimits) {
    this.#maxAgeMs = limits.maxAgeMs;
    this.#client = new Client(origin, {
      connect: (_options, done) => this.#connect(dial, done),
      allowH2: false,
      maxHeaderSize: limits.maxHeaderBytes,
      keepAliveMaxTimeout: Math.ceil(limits.maxAgeMs),
      // The caller has one timer, which knows when a delay is the client's.
      headersTimeout: 0,
      bodyTimeout: 0,
    });
  }

  isReusable(nowMs: number): boolean {
    return this.#isRequestSent && nowMs < this.#retireAtMs && this.#socket?.isOpen === true;
  }

  send({ method, target, headers, body, upgrade }: OriginRequest, listener: OriginListener): void {
    this.#listener = listener;
    this.#controller = undefined;
    this.#stage = 'answering';
    this.#isRequestSent = false;

    const options = {
      method,
      path: target,
      headers: headers.raw,
      // Any async iterable will do, whatever the types say.
      body: body as Readable | undefined,
      upgrade,
      servername: CONSTANT_SERVER_NAME,
      // Nothing is ever pipelined behind it, so there is nothing for it to hold up.
      blocking: false,
      // Otherwise HEAD, and a body on GET or DELETE, would each cost a connection. After an
      // unexpected body it should: an origin that does not read it takes it for the next request.
      reset: method === 'HEAD' && !body ? false : undefined,
    };
    this.#client.dispatch(options, this);
  }

  resume(): void {
    this.#controller?.resume();
  }

  destroy(): void {
    this.#listener = undefined;
    this.#retireAtMs = 0;

    // Not from inside one of undici's own callbacks, whose parser is still running.
    process.nextTick(() => {
      this.#dialling?.destroy();
      this.#client.destroy(null, () => {});
    });
  }

  onRequestStart(controller: Controller): void {
    if (!this.#listener) {
      controller.abort(new Error('The request was given up'));
      return;
    }

    this.#controller = controller;
    this.#stage = this.#answersOnSocket > 0 ? 'reusing' : 'answering';
    this.#socket?.expectResponse();
    this.#listener.onProgress();
  }

  onBodySent(): void {
    this.#listener?.onProgress();
  }

  onRequestSent(): void {
    this.#isRequestSent = true;
  }

  onResponseStarted(): void {
    this.#stage = 'answering';
  }

  onResponseStart(controller: Controller, status: number): void {
    if (status === DISGUISED_CONTINUE) return;
    if (status === 101) throw new Error('The origin switched protocols unasked');

    const headers = decode(controller.rawHeaders);
    const coding = headers.get('transfer-encoding')?.toLowerCase();
    if (coding && coding !== 'chunked' && coding !== 'identity') {
      throw new Error(`The origin used the transfer coding ${coding}`);
    }

    this.#endsWithClose = coding !== 'chunked' && !headers.has('content-length');
    removeHopByHop(headers);

    if (status < 200) this.#listener?.onInterim(status, headers);
    else this.#listener?.onHead(status, headers);
  }

  onResponseData(controller: Controller, chunk: Buffer): void {
    if (this.#listener?.onData(chunk) === false) controller.pause();
  }

  onResponseEnd(controller: Controller): void {
    // undici takes a reset for the end of a body that has no length.
    if (this.#endsWithClose && this.#isRequestSent && this.#socket?.wasReset) {
      this.onResponseError(controller, new Error('The origin reset the connection'));
      return;
    }

    const trailers = decode(controller.rawTrailers);
    if (trailers.size > 0) removeHopByHop(trailers);

    this.#answersOnSocket++;
    this.#finish()?.onEnd(trailers.size > 0 ? trailers : undefined);
  }

  onRequestUpgrade(
    controller: Controller,
    _status: number,
    _headers: unknown,
    socket: Duplex,
  ): void {
    const headers = toTunnelHeaders(decode(controller.rawHeaders));

    this.#socket?.release();
    this.#socket = undefined;

    const listener = this.#finish();
    if (listener) listener.onTunnel(headers, socket);
    else socket.destroy();
  }

  onResponseError(_controller: Controller | undefined, error: Error): void {
    this.#retireAtMs = 0;
    this.#finish()?.onFailure(this.#stage, error);
  }

  #finish(): OriginListener | undefined {
    const listener = this.#listener;
    this.#listener = undefined;
    this.#controller = undefined;
    return listener;
  }

  #connect(dial: Dial, done: buildConnector.Callback): void {
    this.#stage = 'connecting';

    this.#dialling = dial((...result) => {
      const [, socket] = result;
      this.#dialling = undefined;

      if (socket) {
        this.#socket = new TolerantSocket(socket);
        this.#retireAtMs = performance.now() + this.#maxAgeMs;
        this.#answersOnSocket = 0;
      }
      done(...result);
    });
  }
}

/** Byte for byte, less the white space that HTTP/2 forbids at the end of a value. */
function decode(raw: Controller['rawHeaders']): HeaderList {
  const headers = new HeaderList();
  if (!Array.isArray(raw)) return headers;

  for (let index = 0; index + 1 < raw.length; index += 2) {
    const value = raw[index + 1] as Buffer;
    let end = value.length;
    while (value[end - 1] === 0x20 || value[end - 1] === 0x09) end--;

    headers.appendUnchecked(
      (raw[index] as Buffer).toString('latin1'),
      value.toString('latin1', 0, end),
    );
  }
  return headers;
}
