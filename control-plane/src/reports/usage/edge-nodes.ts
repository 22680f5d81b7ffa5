import type { UsageReport } from '@lintel/shared/protocol/usage-report';
import type { Database, EdgeNodeRow } from '../../store/schema.ts';
import type { Write } from '../../store/store.ts';
import { MINUTE_MS } from '../../time.ts';

/**
 * An edge counts as live for this long after a report. By default it reports every 10 seconds, even
 * when it has served nothing.
 */
const LIVE_MS = MINUTE_MS;

/** Records that the edge is live. Returns false if this report has already been received. */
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
