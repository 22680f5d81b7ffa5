import { LRUCache } from 'lru-cache';
import type { LookupResult } from './tier.ts';

const AVERAGE_ENTRY_BYTES = 8192;
const MIN_TOTAL_BYTES = 32 * 1024 * 1024;
const MAX_UNKNOWN_NAMES = 20_000;

/** The contents of a memory tier for one kind of look-up, bounded by count and by size. */
export class NameStore<Entry extends { bytes: number }, Fetch> {
  readonly known: LRUCache<string, Entry>;
  /**
   * The results for names that were not found. These are kept separately, so that a flood of
   * made-up names cannot evict a real one.
   */
  readonly unknown = new LRUCache<string, LookupResult>({ max: MAX_UNKNOWN_NAMES });
  /** The fetches in progress. A fetch may store its result only if it is still listed here. */
  readonly fetches = new Map<string, Fetch>();

  constructor(maxEntries: number) {
    this.known = new LRUCache({
      max: maxEntries,
      maxSize: Math.max(maxEntries * AVERAGE_ENTRY_BYTES, MIN_TOTAL_BYTES),
      sizeCalculation: (entry) => entry.bytes,
    });
  }

  /** Also discards a fetch in progress, because it may have read the state before the change. */
  delete(name: string): void {
    this.known.delete(name);
    this.unknown.delete(name);
    this.fetches.delete(name);
  }

  names(): string[] {
    return [...this.known.keys(), ...this.unknown.keys(), ...this.fetches.keys()];
  }

  /** Discards everything except the known entries, which can still be served stale. */
  keepOnlyKnown(): void {
    this.unknown.clear();
    this.fetches.clear();
  }
}
