import type { Endpoint, OriginConnection } from './connection.ts';
import { RequestLimiter } from './request-limiter.ts';

export interface PoolLimits {
  maxConnections: number;
  maxQueued: number;
}

/** How many more idle connections may be kept, counted over all pools. */
export interface IdleBudget {
  remaining: number;
}

const MIN_BACKOFF_MS = 1000;
const MAX_BACKOFF_MS = 8000;
/** If an origin has been healthy for this long, its pool may be dropped and its backoff reset. */
const FAILURE_WINDOW_MS = 60_000;

/**
 * One origin's connections, request limit and health, shared by every site that uses it.
 *
 * Health checks are passive. A failed connection makes the origin unhealthy for 1 second, and each
 * further failure doubles that time, up to 8 seconds. Any response makes it healthy again.
 */
export class OriginPool {
  readonly limiter: RequestLimiter;

  readonly #endpoint: Endpoint;
  readonly #idleBudget: IdleBudget;
  /** A stack, so that surplus connections stay unused at the bottom and time out. */
  #idle: OriginConnection[] = [];
  #backoffMs = 0;
  #unhealthyUntilMs = -Infinity;

  constructor(endpoint: Endpoint, limits: PoolLimits, idleBudget: IdleBudget) {
    this.limiter = new RequestLimiter(limits.maxConnections, limits.maxQueued);
    this.#endpoint = endpoint;
    this.#idleBudget = idleBudget;
  }

  /** Returns an idle connection or opens a new one. The caller must hold a permit. */
  take(nowMs: number, mustBeNew: boolean): OriginConnection {
    for (let idle = this.#idle.pop(); idle; idle = this.#idle.pop()) {
      this.#idleBudget.remaining++;
      if (!mustBeNew && idle.isReusable(nowMs)) return idle;

      idle.destroy();
      if (mustBeNew) break;
    }

    return this.#endpoint.connect();
  }

  /** Takes back a connection whose response has ended, and keeps it if it can be reused. */
  putBack(connection: OriginConnection, nowMs: number): void {
    if (this.#idleBudget.remaining > 0 && connection.isReusable(nowMs)) {
      this.#idleBudget.remaining--;
      this.#idle.push(connection);
    } else {
      connection.destroy();
    }
  }

  /** Whether a connection failed recently, so that other origins should be tried first. */
  isUnhealthy(nowMs: number): boolean {
    return nowMs < this.#unhealthyUntilMs;
  }

  recordConnectFailure(nowMs: number): void {
    if (this.isUnhealthy(nowMs)) return;

    this.#backoffMs = Math.min(2 * this.#backoffMs || MIN_BACKOFF_MS, MAX_BACKOFF_MS);
    this.#unhealthyUntilMs = nowMs + this.#backoffMs;
  }

  recordResponse(): void {
    this.#backoffMs = 0;
    this.#unhealthyUntilMs = -Infinity;
  }

  /** Closes idle connections that cannot be reused. Returns `empty` if the pool can be dropped. */
  sweep(nowMs: number): 'empty' | 'in use' {
    const idle = this.#idle;
    this.#idle = [];
    this.#idleBudget.remaining += idle.length;
    for (const connection of idle) this.putBack(connection, nowMs);

    const isPastFailureWindow = nowMs > this.#unhealthyUntilMs + FAILURE_WINDOW_MS;
    return this.#idle.length === 0 && this.limiter.isEmpty && isPastFailureWindow
      ? 'empty'
      : 'in use';
  }
}
