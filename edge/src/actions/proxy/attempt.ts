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
import type { Waiter } from '../../origins/request-limiter.ts';

/** `queued` means that the origin's queue was full, or that the request timed out in it. */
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

/**
 * One attempt to send a request to one origin. It owns a permit, a connection, a timer and a span.
 */
export class Attempt implements Waiter, OriginListener {
  readonly site: string;

  readonly #options: AttemptOptions;
  readonly #listener: AttemptListener;
  #stage: AttemptStage = 'queued';
  #hasPermit = false;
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

    const outcome = this.#options.pool.limiter.acquire(this);
    if (outcome === 'granted') this.onGranted();
    if (outcome === 'rejected') this.onFailure('queued', 'its queue is full');
  }

  /** Resumes the response when the client can accept more data. */
  resume(): void {
    this.#isPaused = false;
    this.#timer?.refresh();
    this.#connection?.resume();
  }

  /** Releases everything that the attempt owns. The listener receives no calls after this. */
  cancel(): void {
    this.#options.span?.end({ 'http.response.status_code': this.#status });
    this.#setTimer(undefined);
    this.#connection?.destroy();
    this.#connection = undefined;

    if (this.#stage === 'queued') this.#options.pool.limiter.dequeue(this);
    this.#releasePermit();
  }

  onGranted(): void {
    const { pool, request, needsNewConnection } = this.#options;
    this.#hasPermit = true;
    this.#stage = 'connecting';

    try {
      this.#connection = pool.take(performance.now(), needsNewConnection);
      this.#connection.send(request, this);
    } catch (error) {
      this.onFailure('connecting', error);
    }
  }

  onProgress(): void {
    // The first call only reports the connection, and the timer was started recently enough.
    if (this.#stage === 'connected') this.#timer?.refresh();
    this.#stage = 'connected';
  }

  onInterim(status: number, headers: HeaderList): void {
    this.#listener.onInterim(status, headers);
  }

  onHead(status: number, headers: HeaderList): void {
    this.#status = status;
    this.#options.pool.recordResponse();

    // A response without a length may be a stream, in which long silences are normal.
    if (headers.has('content-length')) this.#timer?.refresh();
    else this.#setTimer(this.#options.streamIdleTimeoutMs);

    // Like a tunnel, an event stream costs the origin little but could hold a permit for hours.
    if (headers.get('content-type')?.startsWith('text/event-stream')) this.#releasePermit();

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

    if (connection && this.#hasPermit) this.#options.pool.putBack(connection, performance.now());
    else connection?.destroy();

    this.cancel();
    this.#listener.onEnd(trailers);
  }

  onTunnel(headers: HeaderList, socket: Duplex): void {
    this.#status = 101;
    this.#options.pool.recordResponse();
    this.cancel();
    this.#listener.onTunnel(headers, socket);
  }

  onFailure(stage: AttemptStage, cause: unknown): void {
    if (stage === 'connecting') this.#options.pool.recordConnectFailure(performance.now());

    this.#options.span?.end({}, `${cause}`);
    this.cancel();
    this.#listener.onFailure(stage, cause);
  }

  #releasePermit(): void {
    if (this.#hasPermit) this.#options.pool.limiter.release(this);
    this.#hasPermit = false;
  }

  #setTimer(timeoutMs: number | undefined): void {
    clearTimeout(this.#timer);
    this.#timer =
      timeoutMs === undefined ? undefined : setTimeout(Attempt.#onTimeout, timeoutMs, this);
  }

  /** While the client causes the delay, the connector's timeouts apply instead of this one. */
  static #onTimeout(attempt: Attempt): void {
    if (attempt.#isPaused || attempt.#options.upload?.isAwaitingClient) attempt.#timer?.refresh();
    else attempt.onFailure(attempt.#stage, new OriginTimeout('the origin made no progress'));
  }
}
