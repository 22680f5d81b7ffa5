// A sweep reviews all of an owner's domains, a batch at a time, after a change that may affect any
// number of them. An owner has at most one. Its position commits with each batch's events, so any
// control plane can continue it, also after a crash.

import { type DomainKey, listDomains } from '../../domains/find-domains.ts';
import type { Database, DomainRow, LiveSweepRow } from '../../store/schema.ts';
import { EVERYONE } from '../../store/schema.ts';
import type { Write } from '../../store/store.ts';

export const DOMAINS_PER_BATCH = 250;

const START: DomainKey = { name: '', owner: '' };

/** Returns the first batch, for the caller to review. If there may be more, they are queued. */
export async function startSweep({ db, now }: Write, owner: string): Promise<DomainRow[]> {
  const { domains, next } = await readBatch(db, owner, START);

  // A sweep that is under way keeps its position, so that frequent changes cannot keep it from the end.
  if (next) {
    await db
      .insertInto('liveSweeps')
      .values({ owner, ...positionAfter(next), mustRepeat: 0, queuedAt: now })
      .onConflict((conflict) => conflict.column('owner').doUpdateSet({ mustRepeat: 1 }))
      .execute();
  }
  return domains;
}

/** Returns the next batch of the sweep whose turn it is, for the caller to review. */
export async function continueSweep({ db, now }: Write): Promise<DomainRow[]> {
  const sweep = await findNextSweep(db);
  if (!sweep) return [];

  const { owner, afterName, afterOwner, mustRepeat } = sweep;
  const { domains, next } = await readBatch(db, owner, { name: afterName, owner: afterOwner });
  const update = db.updateTable('liveSweeps').set({ queuedAt: now }).where('owner', '=', owner);

  if (next) await update.set(positionAfter(next)).execute();
  else if (mustRepeat) await update.set({ ...positionAfter(START), mustRepeat: 0 }).execute();
  else await db.deleteFrom('liveSweeps').where('owner', '=', owner).execute();

  return domains;
}

export function findNextSweep(db: Database): Promise<LiveSweepRow | undefined> {
  return db.selectFrom('liveSweeps').selectAll().orderBy('queuedAt').limit(1).executeTakeFirst();
}

async function readBatch(
  db: Database,
  owner: string,
  after: DomainKey,
): Promise<{ domains: DomainRow[]; next: DomainKey | undefined }> {
  const filter = owner === EVERYONE ? {} : { owner };
  const domains = await listDomains(db, { ...filter, after, limit: DOMAINS_PER_BATCH });
  return { domains, next: domains[DOMAINS_PER_BATCH - 1] };
}

function positionAfter({ name, owner }: DomainKey): Pick<LiveSweepRow, 'afterName' | 'afterOwner'> {
  return { afterName: name, afterOwner: owner };
}
