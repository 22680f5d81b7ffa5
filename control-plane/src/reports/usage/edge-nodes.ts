import type { UsageReport } from '@lintel/shared/protocol/usage-report';
import type { Database, EdgeNodeRow } from '../../store/schema.ts';
import type { Write } from '../../store/store.ts';
import { MINUTE_MS } from '../../time.ts';

/** An edge reports every ten seconds by default, even when it has served nothing. */
const LIVE_MS = MINUTE_MS;

/** Notes that the edge is alive, and tells whether this report of its is a new one. */
export async function recordReport(
  { db, now }: Write,
  { edge, sequence }: UsageReport,
): Promise<boolean> {
  const known = await db
    .selectFrom('edgeNodes')
    .select('lastSequence')
    .where('id', '=', edge.id)
    .executeTakeFirst();

  const seen = { lastSequence: Math.max(sequence, known?.lastSequence ?? 0), lastSeenAt: now };
  await db
    .insertInto('edgeNodes')
    .values({ ...edge, ...seen, firstSeenAt: now })
    .onConflict((conflict) => conflict.column('id').doUpdateSet(seen))
    .execute();

  return !known || sequence > known.lastSequence;
}

export function listLiveEdges(
  db: Database,
  { now, after = '', limit }: { now: number; after?: string; limit: number },
): Promise<EdgeNodeRow[]> {
  return db
    .selectFrom('edgeNodes')
    .selectAll()
    .where('lastSeenAt', '>', now - LIVE_MS)
    .where('id', '>', after)
    .orderBy('id')
    .limit(limit)
    .execute();
}
