import type { LockOutcome } from './cache-tier.ts';
import { type CacheKey, serializeKey } from './entries.ts';

/** Held by the one request that fills an entry, while other requests for that entry wait. */
export interface CacheLock {
  /** Identifies the holder in every tier. It starts with the worker's process ID and a colon. */
  readonly token: string;
  readonly released: Promise<LockOutcome>;
  /** Only the first call has any effect. */
  release(outcome: LockOutcome): void;
}

/** The cache locks of one process. A lock that is held too long is released as `failed`. */
export class CacheLocks {
  readonly #locks = new Map<string, CacheLock>();
  readonly #timeoutMs: number;

  constructor(timeoutMs: number) {
    this.#timeoutMs = timeoutMs;
  }

  get(key: CacheKey): CacheLock | undefined {
    return this.#locks.get(serializeKey(key));
  }

  all(): CacheLock[] {
    return [...this.#locks.values()];
  }

  /** The caller must have checked, in the same tick, that `key` has no lock. */
  acquire(key: CacheKey, token: string): CacheLock {
    const id = serializeKey(key);
    const { promise: released, resolve } = Promise.withResolvers<LockOutcome>();

    const release = (outcome: LockOutcome): void => {
      clearTimeout(timer);
      if (this.#locks.get(id) === lock) this.#locks.delete(id);
      resolve(outcome);
    };
    const timer = setTimeout(release, this.#timeoutMs, 'failed').unref();
    const lock = { token, released, release };

    this.#locks.set(id, lock);
    return lock;
  }
}
