import type { Change } from '@lintel/shared/protocol/change-feed';
import { inBatches } from './batches.ts';
import type { ChangeRow, Database } from './schema.ts';

/**
 * How many changes are kept. For an edge that is further behind, clearing its caches is cheaper.
 */
export const KEPT_CHANGES = 50_000;
const CHANGES_PER_QUERY = 1000;

/**
 * Stores `changes` with the sequence numbers after `lastChange`, and returns the newest number. The
 * caller must hold the write lock.
 */
export async function appendChanges(
  db: Database,
  lastChange: number,
  changes: Change[],
): Promise<number> {
  if (changes.length === 0) return lastChange;

  const rows = changes.map((change, index) => toRow(change, lastChange + index + 1));
  for (const batch of inBatches(rows)) await db.insertInto('changes').values(batch).execute();

  const newest = lastChange + changes.length;
  const newestPruned = newest - KEPT_CHANGES;
  await db.updateTable('installation').set({ lastChange: newest }).execute();
  await db.deleteFrom('changes').where('sequence', '<=', newestPruned).execute();
  return newest;
}

export async function readLastChange(db: Database): Promise<number> {
  const row = await db.selectFrom('installation').select('lastChange').executeTakeFirstOrThrow();
  return row.lastChange;
}

/** Returns the changes that directly follow `sequence`, or none if the first was pruned. */
export async function readChangesAfter(db: Database, sequence: number): Promise<Change[]> {
  const rows = await db
    .selectFrom('changes')
    .selectAll()
    .where('sequence', '>', sequence)
    .orderBy('sequence')
    .limit(CHANGES_PER_QUERY)
    .execute();

  return rows[0]?.sequence === sequence + 1 ? rows.map(toChange) : [];
}

function toRow(change: Change, sequence: number): ChangeRow {
  if ('purge' in change) return { sequence, kind: 'purge', subject: JSON.stringify(change.purge) };

  return 'domain' in change
    ? { sequence, kind: 'domain', subject: change.domain }
    : { sequence, kind: 'tenant', subject: change.tenant };
}

function toChange({ kind, subject }: ChangeRow): Change {
  if (kind === 'purge') return { purge: JSON.parse(subject) };

  return kind === 'domain' ? { domain: subject } : { tenant: subject };
}
