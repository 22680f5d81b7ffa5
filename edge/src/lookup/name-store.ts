import { LRUCache } from 'lru-cache';

const AVERAGE_ENTRY_BYTES = 8192;
const MIN_TOTAL_BYTES = 32 * 1024 * 1024;
const MAX_UNKNOWN_NAMES = 20_000;

/** What a tier in memory holds for one kind of look-up, bounded in count and in bytes. */
export class NameStore<Entry extends { bytes: number }, Fetch> {
  readonly known: LRUCache<string, Entry>;
  /** When each was found unknown. Apart, so that a flood of made-up names pushes no real one out. */
  readonly unknown = new LRUCache<string, number>({ max: MAX_UNKNOWN_NAMES });
  /** A fetch may store its answer only while it is still listed here. */
  readonly fetches = new Map<string, Fetch>();

  constructor(maxEntries: number) {
    this.known = new LRUCache({
      max: maxEntries,
      maxSize: Math.max(maxEntries * AVERAGE_ENTRY_BYTES, MIN_TOTAL_BYTES),
      sizeCalculation: (entry) => entry.bytes,
    });
  }

  /** A fetch that is under way may have read the old state, so its answer is not kept either. */
  forget(name: string): void {
    this.known.delete(name);
    this.unknown.delete(name);
    this.fetches.delete(name);
  }

  names(): string[] {
    return [...this.known.keys(), ...this.unknown.keys(), ...this.fetches.keys()];
  }

  /** Makes everything due for a check, but keeps what is known to serve if that check fails. */
  distrustAll(distrust: (entry: Entry) => void): void {
    this.unknown.clear();
    this.fetches.clear();
    for (const entry of this.known.values()) distrust(entry);
  }
}
