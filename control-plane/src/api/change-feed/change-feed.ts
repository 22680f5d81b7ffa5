import type { Logger } from '@lintel/shared/logging/logger';
import type { ChangesQuery, ChangesResponse } from '@lintel/shared/protocol/change-feed';
import { readChangesAfter, readLastChange } from '../../store/change-log.ts';
import type { Store } from '../../store/store.ts';
import { SECOND_MS } from '../../time.ts';
import { Followers } from './followers.ts';
import { Waiters } from './waiters.ts';

const CONFIRMATION_TIMEOUT_MS = 100;
/** How often to poll for other processes' changes, in case the store does not report them. */
const POLL_INTERVAL_MS = 50;

/** Serves the change log to edges by long polling. */
export class ChangeFeed {
  readonly #store: Store;
  readonly #followers = new Followers();
  readonly #polls = new Waiters();
  readonly #timer: NodeJS.Timeout;
  #lastChange = 0;
  #isPolling = false;
  #isClosed = false;

  constructor(store: Store, logger: Logger) {
    this.#store = store;
    store.on('commit', (lastChange) => this.#advance(lastChange));

    this.#timer = setInterval(async () => {
      if (this.#polls.size === 0 || this.#isPolling) return;

      this.#isPolling = true;
      await this.#refresh().catch((err) => logger.debug({ err }, 'cannot poll for new changes'));
      this.#isPolling = false;
    }, POLL_INTERVAL_MS);
  }

  /** Serves one long poll. `disconnected` is aborted if the edge leaves before the response. */
  async read(
    { cursor, edge, waitSec }: ChangesQuery,
    disconnected: AbortSignal,
  ): Promise<ChangesResponse> {
    const newest = await this.#refresh();
    const position = this.#positionOf(cursor);
    const isKnown = position !== undefined && position <= newest;

    if (edge !== undefined) this.#followers.confirm(edge, isKnown ? position : 0);
    if (!isKnown) return this.#reset();

    disconnected.addEventListener('abort', () => {
      if (edge !== undefined) this.#followers.forget(edge);
      this.#polls.notify();
    });

    const hasChanges = (): boolean => this.#lastChange > position;
    const isDone = (): boolean => hasChanges() || this.#isClosed || disconnected.aborted;
    await this.#polls.until(isDone, waitSec * SECOND_MS);
    if (!hasChanges()) return { cursor: this.#cursorAt(position), reset: false, changes: [] };

    const changes = await readChangesAfter(this.#store.db, position);
    if (changes.length === 0) return this.#reset();
    return { cursor: this.#cursorAt(position + changes.length), reset: false, changes };
  }

  /**
   * Resolves when the edges that follow this process have applied every change so far, or after
   * `CONFIRMATION_TIMEOUT_MS`.
   */
  waitForEdges(): Promise<void> {
    return this.#followers.awaitConfirmation(this.#lastChange, CONFIRMATION_TIMEOUT_MS);
  }

  /** Ends every pending long poll immediately. */
  close(): void {
    this.#isClosed = true;
    clearInterval(this.#timer);
    this.#polls.notify();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  async #refresh(): Promise<number> {
    const known = this.#lastChange;
    const stored = await readLastChange(this.#store.db);

    // After a database failover, the newest changes may be lost. Edges that saw them must be reset.
    if (stored < known) this.#lastChange = stored;
    this.#advance(stored);
    return this.#lastChange;
  }

  #advance(lastChange: number): void {
    if (lastChange <= this.#lastChange) return;

    this.#lastChange = lastChange;
    this.#polls.notify();
  }

  #reset(): ChangesResponse {
    return { cursor: this.#cursorAt(this.#lastChange), reset: true, changes: [] };
  }

  #cursorAt(sequence: number): string {
    return `${this.#store.installationId}.${sequence}`;
  }

  #positionOf(cursor = ''): number | undefined {
    const [, installationId, digits] = /^(.+)\.(\d{1,15})$/.exec(cursor) ?? [];
    return installationId === this.#store.installationId ? Number(digits) : undefined;
  }
}
