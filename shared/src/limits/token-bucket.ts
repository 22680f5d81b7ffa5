import { LRUCache } from 'lru-cache';

export interface Rate {
  perSec: number;
  /** How many tokens a full bucket holds. Default: one second's worth. */
  burst?: number | undefined;
}

/** Waits shorter than this are floating-point error. */
const EPSILON_MS = 1e-6;

/**
 * A token bucket that starts full. It stores only the time at which it will be full again, so it
 * needs no timer, and the rate may change between calls. All calls must use the same clock.
 */
export class TokenBucket {
  #fullAtMs = Number.NEGATIVE_INFINITY;

  /** Takes a token and returns 0. An empty bucket returns the milliseconds until it has one. */
  take({ perSec, burst = Math.ceil(perSec) }: Rate, nowMs: number): number {
    const tokenMs = 1000 / perSec;
    const fullAtMs = Math.max(this.#fullAtMs, nowMs);

    const waitMs = fullAtMs - nowMs - (burst - 1) * tokenMs;
    if (waitMs > EPSILON_MS) return waitMs;

    this.#fullAtMs = fullAtMs + tokenMs;
    return 0;
  }

  /** Puts one token back. The bucket still holds no more than its burst. */
  refund({ perSec }: Rate): void {
    this.#fullAtMs -= 1000 / perSec;
  }
}

/** A token bucket for each key. Past `maxKeys`, the least recently used bucket is forgotten. */
export class RateLimiter {
  readonly #buckets: LRUCache<string, TokenBucket>;

  constructor(maxKeys: number) {
    // With `max`, lru-cache would allocate room for every key at once.
    this.#buckets = new LRUCache({ maxSize: maxKeys, sizeCalculation: () => 1 });
  }

  /** Calls `TokenBucket.take` on the key's bucket. */
  take(key: string, rate: Rate, nowMs: number): number {
    let bucket = this.#buckets.get(key);
    if (!bucket) {
      bucket = new TokenBucket();
      this.#buckets.set(key, bucket);
    }

    return bucket.take(rate, nowMs);
  }

  refund(key: string, rate: Rate): void {
    this.#buckets.get(key)?.refund(rate);
  }
}
