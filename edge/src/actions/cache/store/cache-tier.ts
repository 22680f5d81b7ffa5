import type { CacheEntry, CacheKey, VariantEntry } from './entries.ts';
import type { Purge } from './purges.ts';

/** What the requests that waited for a cache lock do when it is released. */
export type LockOutcome =
  /** They look in the cache again. */
  | 'done'
  /** The fill produced nothing that they can use, so they go straight to the origin. */
  | 'failed';

export interface CacheQuery extends CacheKey {
  /** The `storedAtMs` of the entry that the caller already has, or 0 if it has none. */
  newerThanMs: number;
  /** The token to take the lock with. Without one, the caller neither waits nor takes the lock. */
  lockToken: string | undefined;
}

export type CacheQueryResult =
  /** The entry is newer than the caller's, but it may still be stale. */
  | { status: 'hit'; entry: CacheEntry; hasWaited: boolean }
  /** The caller has the lock. It must fill the entry, and then call `completeFill`. */
  | { status: 'granted' }
  /** There is no entry and no lock for the caller. It may go to the origin on its own. */
  | { status: 'miss' };

export interface CompletedFill extends CacheKey {
  lockToken: string | undefined;
  outcome: LockOutcome;
  entries: VariantEntry[];
  /** When the request to the origin began, by `monotonicMs`. */
  requestedAtMs: number;
}

/** The cache tiers behind a worker. They store and lock entries, but never judge freshness. */
export interface CacheTier {
  /** Returns a newer entry or grants the lock. If another request has the lock, it waits first. */
  getOrLock(query: CacheQuery): Promise<CacheQueryResult>;
  /** Stores the fill's entries, and releases its lock. */
  completeFill(fill: CompletedFill): Promise<void>;
  /** Purges on every edge. It is for purges that do not come from the change feed. */
  invalidate(purges: Purge[]): Promise<void>;
}
