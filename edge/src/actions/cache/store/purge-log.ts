import type { Resource } from './entries.ts';
import { covers, monotonicMs, type Purge } from './purges.ts';

const MAX_RECORDS = 8192;
/** A purge of a longer path is recorded as a purge of all paths, which uses less memory. */
const MAX_PATH_LENGTH = 1024;

/** Records recent purges, so that a response requested before a purge is not stored after it. */
export class PurgeLog {
  readonly #records: { purge: Purge; atMs: number }[] = [];
  #droppedUntilMs = -Infinity;

  add(purge: Purge): void {
    if (this.#records.length === MAX_RECORDS) {
      const dropped = this.#records.splice(0, MAX_RECORDS / 4);
      this.#droppedUntilMs = dropped.at(-1)?.atMs ?? Infinity;
    }

    const isLong = (purge.path?.length ?? 0) > MAX_PATH_LENGTH;
    this.#records.push({
      purge: isLong ? { ...purge, path: undefined } : purge,
      atMs: monotonicMs(),
    });
  }

  /** Also returns true if the log no longer reaches back to `sinceMs`. */
  mayHavePurged(resource: Resource, sinceMs: number): boolean {
    const reached = this.#records.findLast(
      ({ purge, atMs }) => atMs < sinceMs || covers(purge, resource),
    );
    return (reached?.atMs ?? this.#droppedUntilMs) >= sinceMs;
  }
}
