import type { Endpoint } from './connection.ts';
import { type IdleBudget, OriginPool, type PoolLimits } from './pool.ts';

const SWEEP_INTERVAL_MS = 1000;

/** A worker's origin pools. No site owns them, so they survive every config change. */
export class PoolRegistry {
  readonly #limits: PoolLimits;
  readonly #idleBudget: IdleBudget;
  readonly #pools = new Map<string, OriginPool>();
  readonly #sweeper = setInterval(() => this.#sweep(performance.now()), SWEEP_INTERVAL_MS).unref();

  constructor(limits: PoolLimits & { maxIdleConnections: number }) {
    this.#limits = limits;
    this.#idleBudget = { remaining: limits.maxIdleConnections };
  }

  /** Call this for each request and do not keep the result, because an empty pool is dropped. */
  for(endpoint: Endpoint): OriginPool {
    let pool = this.#pools.get(endpoint.key);
    if (!pool) {
      pool = new OriginPool(endpoint, this.#limits, this.#idleBudget);
      this.#pools.set(endpoint.key, pool);
    }
    return pool;
  }

  isUnhealthy(endpoint: Endpoint, nowMs: number): boolean {
    return this.#pools.get(endpoint.key)?.isUnhealthy(nowMs) ?? false;
  }

  close(): void {
    clearInterval(this.#sweeper);
    this.#sweep(Infinity);
  }

  #sweep(nowMs: number): void {
    for (const [key, pool] of this.#pools) {
      if (pool.sweep(nowMs) === 'empty') this.#pools.delete(key);
    }
  }
}
