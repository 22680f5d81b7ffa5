import { type SelectQueryBuilder, type SqlBool, sql } from 'kysely';
import { UPLOAD_NOTICE_MS } from '../../certificates/expiry.ts';
import type { Database, DomainRow, Tables } from '../../store/schema.ts';

/**
 * This must match the condition of the index `domains_in_trouble` exactly, or SQLite will not use
 * it.
 */
const HAS_DNS_PROBLEM = sql<SqlBool>`
  problems <> '[]' and (problems not like '%"behind_cdn"%' or problems like '%},{%')`;

/** Bounds the work when a CA's outage has made every order fail. */
const MAX_CANDIDATES = 5000;

/**
 * Finds domains that may need attention: up to `limit` of each kind, with the most urgent kinds
 * first. Each kind has its own index, so healthy domains are never read.
 */
export async function findAttentionCandidates(
  db: Database,
  { owner, now, limit }: { owner: string | undefined; now: number; limit: number },
): Promise<DomainRow[]> {
  const domains = db
    .selectFrom('domains')
    .selectAll()
    .where(({ and }) => and({ owner }))
    .limit(limit);

  const holdersOf = <Table extends keyof Tables>(
    names: SelectQueryBuilder<Tables, Table, { name: string }>,
  ): typeof domains =>
    domains.where('name', 'in', names.limit(MAX_CANDIDATES)).where('status', '<>', 'pending');

  const expiringUploads = db
    .selectFrom('uploads')
    .select('id')
    .where(({ and }) => and({ owner }))
    .where('notAfter', '<', now + UPLOAD_NOTICE_MS)
    .where((eb) => eb('replaceAt', 'is', null).or('warnAt', 'is', null));

  const kinds = [
    holdersOf(db.selectFrom('uploadNames').select('name').where('uploadId', 'in', expiringUploads)),
    holdersOf(db.selectFrom('certificates').select('name').where('warnAt', 'is', null)),
    holdersOf(db.selectFrom('orders').select('name').where('status', '=', 'failed')),
    domains.where(HAS_DNS_PROBLEM),
  ];

  const rows = (await Promise.all(kinds.map((kind) => kind.execute()))).flat();
  return [...new Map(rows.map((row) => [`${row.owner} ${row.name}`, row])).values()];
}
