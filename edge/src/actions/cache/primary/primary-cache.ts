import type { EdgeSettings } from '../../../settings/edge-settings.ts';
import { CacheLocks } from '../store/cache-locks.ts';
import type {
  CacheQuery,
  CacheQueryResult,
  CacheTier,
  CompletedFill,
} from '../store/cache-tier.ts';
import { MemoryStore } from '../store/memory-store.ts';
import { monotonicMs, type Purge } from '../store/purges.ts';
import type { RedisCache } from './redis-cache.ts';

interface PrimaryCacheOptions {
  settings: Pick<EdgeSettings['cache'], 'maxMemoryBytes' | 'waitSec'>;
  redis: RedisCache | undefined;
  purgeWorkers(purges: Purge[]): Promise<void>;
}

/** The primary's cache tier. One worker fills an entry, and the others get it from here. */
export class PrimaryCache implements CacheTier {
  readonly memory: MemoryStore;

  readonly #locks: CacheLocks;
  readonly #redis: RedisCache | undefined;
  readonly #purgeWorkers: PrimaryCacheOptions['purgeWorkers'];

  constructor({ settings, redis, purgeWorkers }: PrimaryCacheOptions) {
    this.memory = new MemoryStore(settings.maxMemoryBytes);
    this.#locks = new CacheLocks(settings.waitSec * 1000);
    this.#redis = redis;
    this.#purgeWorkers = purgeWorkers;

    redis?.onInvalidation((purges) => this.purgeMemory(purges));
  }

  async getOrLock(query: CacheQuery): Promise<CacheQueryResult> {
    for (let hasWaited = false; ; hasWaited = true) {
      const entry = this.memory.get(query, Date.now());
      if (entry && entry.storedAtMs > query.newerThanMs) return { status: 'hit', entry, hasWaited };

      const heldLock = query.lockToken && this.#locks.get(query);
      if (!heldLock) return this.#getOrLockInRedis(query);
      if ((await heldLock.released) === 'failed') return { status: 'miss' };
    }
  }

  async completeFill(fill: CompletedFill): Promise<void> {
    const { resource, entries, requestedAtMs, lockToken, outcome } = fill;
    const isStored = entries.length > 0 && this.memory.put(resource, entries, requestedAtMs);
    if (isStored) this.#redis?.put(fill);

    const lock = this.#locks.get(fill);
    if (lock?.token === lockToken) lock?.release(outcome);
  }

  async invalidate(purges: Purge[]): Promise<void> {
    await Promise.all([this.#redis?.invalidate(purges), this.purgeMemory(purges)]);
  }

  /**
   * Starts the purge of every tier in the same tick. Redis runs commands in order, so no tier can
   * be refilled from another that has not been purged yet.
   */
  async purge(purges: Purge[]): Promise<void> {
    await Promise.all([this.#redis?.purge(purges), this.purgeMemory(purges)]);
  }

  /** Purges the memory of the primary and of all workers, but not Redis. */
  purgeMemory(purges: Purge[]): Promise<void> {
    this.memory.purge(purges);
    return this.#purgeWorkers(purges);
  }

  /** Releases the locks of a worker that has died, so that another worker takes over its fills. */
  releaseLocksOf(pid: number | undefined): void {
    for (const lock of this.#locks.all()) {
      if (lock.token.startsWith(`${pid}:`)) lock.release('done');
    }
  }

  async #getOrLockInRedis(query: CacheQuery): Promise<CacheQueryResult> {
    const { resource, variant, lockToken } = query;
    const requestedAtMs = monotonicMs();
    const lock = lockToken === undefined ? undefined : this.#locks.acquire(query, lockToken);
    const withoutRedis: CacheQueryResult = { status: lock ? 'granted' : 'miss' };
    const result = (await this.#redis?.getOrLock(query, lock?.released)) ?? withoutRedis;

    if (result.status === 'hit') {
      this.memory.put(resource, [[variant, result.entry]], requestedAtMs);
    }
    if (result.status !== 'granted') lock?.release(result.status === 'hit' ? 'done' : 'failed');
    return result;
  }
}
