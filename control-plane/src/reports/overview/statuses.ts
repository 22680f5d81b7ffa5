import { type Database, EVERYONE } from '../../store/schema.ts';
import type { DomainStatus } from '../../store/stored-values.ts';

/** The number of domains in each status, for `owner` or else for all owners. */
export async function readStatusCounts(
  db: Database,
  owner: string | undefined,
): Promise<Record<DomainStatus, number>> {
  const stored = await db
    .selectFrom('statusCounts')
    .select(['status', 'count'])
    .where('owner', '=', owner ?? EVERYONE)
    .execute();

  const suspendedTenants = db
    .selectFrom('tenants')
    .select('id')
    .where(({ and }) => and({ isSuspended: 1, id: owner }));
  const suspendedWithTenant = await db
    .selectFrom('statusCounts')
    .select(({ fn }) => ['status', fn.sum('count').as('count')])
    .where('owner', 'in', suspendedTenants)
    .groupBy('status')
    .execute();

  const counts = { pending: 0, active: 0, moved: 0, suspended: 0 };
  for (const { status, count } of stored) counts[status] = count;
  for (const { status, count } of suspendedWithTenant) {
    counts[status] -= Number(count);
    counts.suspended += Number(count);
  }

  return counts;
}
