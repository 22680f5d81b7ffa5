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
import { REWRITTEN_CONTINUE } from './normalize-heads.ts';
import { TolerantSocket } from './tolerant-socket.ts';
import { Client } from './undici.ts';

export type Dial = (done: buildConnector.Callback) => Socket | undefined;

export interface HttpConnectionLimits {
  maxHeaderBytes: number;
  maxAgeMs: number;
}

type Controller = Dispatcher.DispatchController;

/**
 * undici reconnects whenever the server name changes, and by default takes it from Host. This
 * constant prevents that, and `Dial` sets the real name.
 */
const CONSTANT_SERVER_NAME = 'origin';

/** One HTTP/1.1 connection to an origin. It wraps an undici client, and handles its callbacks. */
export class HttpConnection implements OriginConnection, Dispatcher.DispatchHandler {
  readonly #client: Dispatcher;
  readonly #maxAgeMs: number;
  #dialling: Socket | undefined;
  #socket: TolerantSocket | undefined;
  #reusableUntilMs = 0;
  #responsesOnSocket = 0;

  #listener: OriginListener | undefined;
  #controller: Controller | undefined;
  #stage: FailureStage = 'connected';
  #isRequestSent = false;
  #endsWithClose = false;

  constructor(origin: string, dial: Dial, limits: HttpConnectionLimits) {
    this.#maxAgeMs = limits.maxAgeMs;
    this.#client = new Client(origin, {
      connect: (_options, done) => this.#connect(dial, done),
      allowH2: false,
      maxHeaderSize: limits.maxHeaderBytes,
      keepAliveMaxTimeout: Math.ceil(limits.maxAgeMs),
      // `Attempt` has its own timer, which does not count delays that the client causes.
      headersTimeout: 0,
      bodyTimeout: 0,
    });
  }

  isReusable(nowMs: number): boolean {
    return this.#isRequestSent && nowMs < this.#reusableUntilMs && this.#socket?.isOpen === true;
  }

  send({ method, target, headers, body, upgrade }: OriginRequest, listener: OriginListener): void {
    this.#listener = listener;
    this.#controller = undefined;
    this.#stage = 'connected';
    this.#isRequestSent = false;

    const options = {
      method,
      path: target,
      headers: headers.raw,
      // undici accepts any async iterable, although its types do not say so.
      body: body as Readable | undefined,
      upgrade,
      servername: CONSTANT_SERVER_NAME,
      // Requests are never pipelined, so this request cannot block another.
      blocking: false,
      // By default undici closes the connection after HEAD, which is unnecessary. It also does so
      // after a body on GET or DELETE, which is right: an origin that ignores the body would parse
      // it as the next request.
      reset: method === 'HEAD' && !body ? false : undefined,
    };
    this.#client.dispatch(options, this);
  }

  resume(): void {
    this.#controller?.resume();
  }

  destroy(): void {
    this.#listener = undefined;
    this.#reusableUntilMs = 0;

    // Defer, because this may be called from an undici callback while its parser is running.
    process.nextTick(() => {
      this.#dialling?.destroy();
      this.#client.destroy(null, () => {});
    });
  }

  onRequestStart(controller: Controller): void {
    if (!this.#listener) {
      controller.abort(new Error('The request was cancelled'));
      return;
    }

    this.#controller = controller;
    this.#stage = this.#responsesOnSocket > 0 ? 'reusing' : 'connected';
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
    this.#stage = 'connected';
  }

  onResponseStart(controller: Controller, status: number): void {
    if (status === REWRITTEN_CONTINUE) return;
    if (status === 101) throw new Error('The origin switched protocols without an upgrade request');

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
    // undici treats a reset as the normal end of a body that has no length.
    if (this.#endsWithClose && this.#isRequestSent && this.#socket?.wasReset) {
      this.onResponseError(controller, new Error('The origin reset the connection'));
      return;
    }

    const trailers = decode(controller.rawTrailers);
    if (trailers.size > 0) removeHopByHop(trailers);

    this.#responsesOnSocket++;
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
    this.#reusableUntilMs = 0;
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
        this.#reusableUntilMs = performance.now() + this.#maxAgeMs;
        this.#responsesOnSocket = 0;
      }
      done(...result);
    });
  }
}

/** Copies headers byte for byte, except for trailing white space, which HTTP/2 forbids. */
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
