import { EventEmitter } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Change } from '@lintel/shared/protocol/change-feed';
import { appendChanges } from '../changes/change-log.ts';
import type { NewEvent } from '../events/event.ts';
import { appendEvents } from '../events/event-log.ts';
import type { Database } from './schema.ts';

/** A transaction in progress. */
export interface Write {
  readonly db: Database;
  readonly now: number;
  /** Tells the edges, if and when the transaction commits. */
  announce(change: Change): void;
  /** Adds to the audit trail and queues the webhooks, if and when the transaction commits. */
  record(event: NewEvent): void;
}

/** Emits `commit`, with the sequence number of the newest change, after each write. */
export class Store extends EventEmitter<{ commit: [lastChange: number] }> {
  /** For reads. It sees only what is committed, and never waits for a write. */
  readonly db: Database;
  readonly installationId: string;
  readonly #writer: Database;
  readonly #now: () => number;
  #lastWrite: Promise<unknown> = Promise.resolve();

  constructor(db: Database, writer: Database, installationId: string, now: () => number) {
    super();
    this.db = db;
    this.#writer = writer;
    this.installationId = installationId;
    this.#now = now;
  }

  /**
   * Runs `work` in a transaction that is durable when the promise resolves. Writers take turns,
   * across all processes, because each begins by locking the installation's row. So what `work`
   * reads stays true until it commits, and changes are numbered in commit order without gaps.
   * `work` must wait for nothing but its own queries. The audit trail credits it to `actor`.
   */
  write<Result>(work: (write: Write) => Promise<Result>, actor = 'system'): Promise<Result> {
    // SQLite never yields to the event loop. Without a turn between writes, a busy queue would keep
    // edges waiting for so long that CAs give up on their challenges.
    const result = this.#lastWrite.then(() => nextTurn()).then(() => this.#transact(work, actor));

    this.#lastWrite = result.catch(() => undefined);
    return result;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#lastWrite;
    await this.#writer.destroy();
    await this.db.destroy();
  }

  async #transact<Result>(work: (write: Write) => Promise<Result>, actor: string): Promise<Result> {
    const { result, lastChange } = await this.#writer.transaction().execute(async (db) => {
      const changes: Change[] = [];
      const events: NewEvent[] = [];
      const before = await lockInstallation(db);
      const now = this.#now();

      const result = await work({
        db,
        now,
        announce: (change) => changes.push(change),
        record: (event) => events.push(event),
      });

      await appendEvents(db, events, actor, now);
      return { result, lastChange: await appendChanges(db, before, changes) };
    });

    this.emit('commit', lastChange);
    return result;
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
