import { LRUCache } from 'lru-cache';
import { SECOND_MS } from '../time.ts';

const BURST_MS = 10 * SECOND_MS;
const MAX_TENANTS = 10_000;

/** Writers take turns and each leaves an event, so no tenant may write without pause. */
export class WriteLimiter {
  /** For each tenant, the time at which its token bucket is full again. */
  readonly #fullAt = new LRUCache<string, number>({ max: MAX_TENANTS });
  readonly #intervalMs: number;

  constructor(writesPerSec: number) {
    this.#intervalMs = SECOND_MS / writesPerSec;
  }

  admits(tenant: string, now: number): boolean {
    const fullAt = Math.max(now, this.#fullAt.get(tenant) ?? 0) + this.#intervalMs;
    if (fullAt - now > BURST_MS) return false;

    this.#fullAt.set(tenant, fullAt);
    return true;
  }
}
