import type { Endpoint } from './connection.ts';
import { type IdleAllowance, OriginPool, type PoolLimits } from './pool.ts';

const SWEEP_INTERVAL_MS = 1000;

/** The pools in use. They belong to no site, so they outlive every change of config. */
export class PoolRegistry {
  readonly #limits: PoolLimits;
  readonly #allowance: IdleAllowance;
  readonly #pools = new Map<string, OriginPool>();
  readonly #sweeper = setInterval(() => this.#sweep(performance.now()), SWEEP_INTERVAL_MS).unref();

  constructor(limits: PoolLimits & { maxIdleConnections: number }) {
    this.#limits = limits;
    this.#allowance = { remaining: limits.maxIdleConnections };
  }

  /** Ask for each request: a pool that has fallen empty is dropped. */
  for(endpoint: Endpoint): OriginPool {
    let pool = this.#pools.get(endpoint.key);
    if (!pool) {
      pool = new OriginPool(endpoint, this.#limits, this.#allowance);
      this.#pools.set(endpoint.key, pool);
    }
    return pool;
  }

  isResting(endpoint: Endpoint, nowMs: number): boolean {
    return this.#pools.get(endpoint.key)?.isResting(nowMs) ?? false;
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
