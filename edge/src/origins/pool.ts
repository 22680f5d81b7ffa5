import type { Endpoint, OriginConnection } from './connection.ts';
import { Admission } from './request-limiter.ts';

export interface PoolLimits {
  maxConnections: number;
  maxQueued: number;
}

/** How many more idle connections all pools together may keep. */
export interface IdleAllowance {
  remaining: number;
}

const FIRST_REST_MS = 1000;
const LONGEST_REST_MS = 8000;
/** After this long without a failure, the next one counts as a first. */
const FORGIVE_AFTER_MS = 60_000;

/** One origin's connections, queue and health, shared by every site that uses it. */
export class OriginPool {
  readonly admission: Admission;

  readonly #endpoint: Endpoint;
  readonly #allowance: IdleAllowance;
  /** The newest on top, so that a surplus sinks and times out. */
  #idle: OriginConnection[] = [];
  #restMs = 0;
  #restingUntilMs = -Infinity;

  constructor(endpoint: Endpoint, limits: PoolLimits, allowance: IdleAllowance) {
    this.admission = new Admission(limits.maxConnections, limits.maxQueued);
    this.#endpoint = endpoint;
    this.#allowance = allowance;
  }

  /** For an applicant that holds a place. */
  take(nowMs: number, mustBeNew: boolean): OriginConnection {
    for (let idle = this.#idle.pop(); idle; idle = this.#idle.pop()) {
      this.#allowance.remaining++;
      if (!mustBeNew && idle.isReusable(nowMs)) return idle;

      idle.destroy();
      if (mustBeNew) break;
    }

    return this.#endpoint.connect();
  }

  /** For a connection whose response has ended. */
  putBack(connection: OriginConnection, nowMs: number): void {
    if (this.#allowance.remaining > 0 && connection.isReusable(nowMs)) {
      this.#allowance.remaining--;
      this.#idle.push(connection);
    } else {
      connection.destroy();
    }
  }

  /** It refused a connection not long ago, so others should be tried first. */
  isResting(nowMs: number): boolean {
    return nowMs < this.#restingUntilMs;
  }

  noteUnreachable(nowMs: number): void {
    if (this.isResting(nowMs)) return;

    this.#restMs = Math.min(2 * this.#restMs || FIRST_REST_MS, LONGEST_REST_MS);
    this.#restingUntilMs = nowMs + this.#restMs;
  }

  noteAnswered(): void {
    this.#restMs = 0;
    this.#restingUntilMs = -Infinity;
  }

  /** Closes the idle connections that are no longer of use, and says if nothing is left to keep. */
  sweep(nowMs: number): 'empty' | 'in use' {
    const idle = this.#idle;
    this.#idle = [];
    this.#allowance.remaining += idle.length;
    for (const connection of idle) this.putBack(connection, nowMs);

    const isForgiven = nowMs > this.#restingUntilMs + FORGIVE_AFTER_MS;
    return this.#idle.length === 0 && this.admission.isEmpty && isForgiven ? 'empty' : 'in use';
  }
}
