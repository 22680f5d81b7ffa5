import { EventEmitter } from 'node:events';
import type { Change } from '@lintel/shared/protocol/change-feed';
import { appendChanges } from '../changes/change-log.ts';
import type { Database } from './schema.ts';

/** A transaction in progress. */
export interface Write {
  readonly db: Database;
  readonly now: number;
  /** Tells the edges, if and when the transaction commits. */
  announce(change: Change): void;
}

/** Emits `commit`, with the sequence number of the newest change, after each write. */
export class Store extends EventEmitter<{ commit: [lastChange: number] }> {
  /** For reads. Never use it inside `write`: SQLite's one connection is taken there. */
  readonly db: Database;
  readonly installationId: string;
  readonly #now: () => number;

  constructor(db: Database, installationId: string, now: () => number) {
    super();
    this.db = db;
    this.installationId = installationId;
    this.#now = now;
  }

  /**
   * Runs `work` in a transaction that is durable when the promise resolves. Writers take turns,
   * across all processes, because each begins by locking the installation's row. So what `work`
   * reads stays true until it commits, and changes are numbered in commit order without gaps.
   * `work` must wait for nothing but its own queries.
   */
  async write<Result>(work: (write: Write) => Promise<Result>): Promise<Result> {
    const { result, lastChange } = await this.db.transaction().execute(async (db) => {
      const changes: Change[] = [];
      const before = await lockInstallation(db);
      const result = await work({ db, now: this.#now(), announce: (one) => changes.push(one) });

      return { result, lastChange: await appendChanges(db, before, changes) };
    });

    this.emit('commit', lastChange);
    return result;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.db.destroy();
  }
}

async function lockInstallation(db: Database): Promise<number> {
  const { lastChange } = await db
    .updateTable('installation')
    .set((row) => ({ lastChange: row.ref('lastChange') }))
    .returning('lastChange')
    .executeTakeFirstOrThrow();

  return lastChange;
}
