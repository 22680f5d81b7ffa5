import type { Duplex } from 'node:stream';
import type { HeaderList } from '@lintel/shared/core/exchange/header-list';
import type { RequestBody } from '@lintel/shared/core/exchange/request-body';
import type { Span } from '@lintel/shared/tracing/tracer';
import type {
  FailureStage,
  OriginConnection,
  OriginListener,
  OriginRequest,
} from '../../origins/connection.ts';
import type { OriginPool } from '../../origins/pool.ts';
import type { Applicant } from '../../origins/request-limiter.ts';

/** `queued`: the origin's queue was full, or the wait in it too long. */
export type AttemptStage = FailureStage | 'queued';

export interface AttemptListener extends Omit<OriginListener, 'onProgress' | 'onFailure'> {
  onFailure(stage: AttemptStage, cause: unknown): void;
}

export interface AttemptOptions {
  site: string;
  pool: OriginPool;
  request: OriginRequest;
  upload: RequestBody | undefined;
  timeoutMs: number;
  streamIdleTimeoutMs: number | undefined;
  needsNewConnection: boolean;
  span: Span | undefined;
}

export class OriginTimeout extends Error {
  override readonly name = 'OriginTimeout';
}

/** One request to one origin. It owns a place in the pool, a connection, a timer and a span. */
export class Attempt implements Applicant, OriginListener {
  readonly site: string;

  readonly #options: AttemptOptions;
  readonly #listener: AttemptListener;
  #stage: AttemptStage = 'queued';
  #hasPlace = false;
  #connection: OriginConnection | undefined;
  #timer: NodeJS.Timeout | undefined;
  #isPaused = false;
  #status: number | undefined;

  constructor(options: AttemptOptions, listener: AttemptListener) {
    this.site = options.site;
    this.#options = options;
    this.#listener = listener;
  }

  start(): void {
    this.#setTimer(this.#options.timeoutMs);

    const verdict = this.#options.pool.admission.apply(this);
    if (verdict === 'admitted') this.onAdmitted();
    if (verdict === 'refused') this.onFailure('queued', 'its queue is full');
  }

  /** The client can take more. */
  resume(): void {
    this.#isPaused = false;
    this.#timer?.refresh();
    this.#connection?.resume();
  }

  /** Lets go of everything. The listener hears nothing more. */
  cancel(): void {
    this.#options.span?.end({ 'http.response.status_code': this.#status });
    this.#setTimer(undefined);
    this.#connection?.destroy();
    this.#connection = undefined;

    if (this.#stage === 'queued') this.#options.pool.admission.withdraw(this);
    this.#givePlaceBack();
  }

  onAdmitted(): void {
    const { pool, request, needsNewConnection } = this.#options;
    this.#hasPlace = true;
    this.#stage = 'connecting';

    try {
      this.#connection = pool.take(performance.now(), needsNewConnection);
      this.#connection.send(request, this);
    } catch (error) {
      this.onFailure('connecting', error);
    }
  }

  onProgress(): void {
    // The first call only says that the connection is up, and the timer is new enough for that.
    if (this.#stage === 'answering') this.#timer?.refresh();
    this.#stage = 'answering';
  }

  onInterim(status: number, headers: HeaderList): void {
    this.#listener.onInterim(status, headers);
  }

  onHead(status: number, headers: HeaderList): void {
    this.#status = status;
    this.#options.pool.noteAnswered();

    // A response without a length may be a stream, where silence is no fault.
    if (headers.has('content-length')) this.#timer?.refresh();
    else this.#setTimer(this.#options.streamIdleTimeoutMs);

    // Like a tunnel, an event stream costs its origin little and would hold a place for hours.
    if (headers.get('content-type')?.startsWith('text/event-stream')) this.#givePlaceBack();

    this.#listener.onHead(status, headers);
  }

  onData(chunk: Buffer): boolean {
    this.#timer?.refresh();
    this.#isPaused = !this.#listener.onData(chunk);
    return !this.#isPaused;
  }

  onEnd(trailers: HeaderList | undefined): void {
    const connection = this.#connection;
    this.#connection = undefined;

    if (connection && this.#hasPlace) this.#options.pool.putBack(connection, performance.now());
    else connection?.destroy();

    this.cancel();
    this.#listener.onEnd(trailers);
  }

  onTunnel(headers: HeaderList, socket: Duplex): void {
    this.#status = 101;
    this.#options.pool.noteAnswered();
    this.cancel();
    this.#listener.onTunnel(headers, socket);
  }

  onFailure(stage: AttemptStage, cause: unknown): void {
    if (stage === 'connecting') this.#options.pool.noteUnreachable(performance.now());

    this.#options.span?.end({}, `${cause}`);
    this.cancel();
    this.#listener.onFailure(stage, cause);
  }

  #givePlaceBack(): void {
    if (this.#hasPlace) this.#options.pool.admission.leave(this);
    this.#hasPlace = false;
  }

  #setTimer(timeoutMs: number | undefined): void {
    clearTimeout(this.#timer);
    this.#timer =
      timeoutMs === undefined ? undefined : setTimeout(Attempt.#expire, timeoutMs, this);
  }

  /** While the client is the slow one, the connector's timeouts apply, and not this one. */
  static #expire(call: Attempt): void {
    if (call.#isPaused || call.#options.upload?.isAwaitingClient) call.#timer?.refresh();
    else call.onFailure(call.#stage, new OriginTimeout('the origin made no progress'));
  }
}
