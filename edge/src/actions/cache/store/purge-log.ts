import type { Resource } from './entries.ts';
import { covers, nodeTimeMs, type Purge } from './purges.ts';

const MAX_REMEMBERED = 8192;
/** A longer one is remembered as a purge of every path, which costs less to keep. */
const MAX_REMEMBERED_PATH_LENGTH = 1024;

/** The latest purges, so that an answer which one of them overtook is not stored after it. */
export class PurgeLog {
  readonly #entries: { purge: Purge; atMs: number }[] = [];
  #forgottenUntilMs = -Infinity;

  add(purge: Purge): void {
    if (this.#entries.length === MAX_REMEMBERED) {
      const forgotten = this.#entries.splice(0, MAX_REMEMBERED / 4);
      this.#forgottenUntilMs = forgotten.at(-1)?.atMs ?? Infinity;
    }

    const isLong = (purge.path?.length ?? 0) > MAX_REMEMBERED_PATH_LENGTH;
    this.#entries.push({
      purge: isLong ? { ...purge, path: undefined } : purge,
      atMs: nodeTimeMs(),
    });
  }

  mayHavePurged(resource: Resource, sinceMs: number): boolean {
    const reached = this.#entries.findLast(
      ({ purge, atMs }) => atMs < sinceMs || covers(purge, resource),
    );
    return (reached?.atMs ?? this.#forgottenUntilMs) >= sinceMs;
  }
}
