import type { VisitOutcome } from '@lintel/shared/protocol/visits';
import { sql } from 'kysely';
import { pointsToEdges } from '../../dns/routing.ts';
import { readCertificateStatuses } from '../../issuance/certificate-status.ts';
import type { Issuers } from '../../issuance/issuers/issuers.ts';
import { findOrder } from '../../issuance/orders/schedule.ts';
import { isImminent } from '../../issuance/orders/visited-orders.ts';
import type { Database, DomainRow, OrderRow } from '../../store/schema.ts';

/** One visit checks at most this many of a name's claims, and the next visit checks others. */
const MAX_CLAIMS = 4;

/** How far a name is from being served, according to the database. */
export interface Readiness {
  /** The name's claims that are not suspended: its holder first, and then the least recently checked. */
  claims: DomainRow[];
  holder: DomainRow | undefined;
  order: OrderRow | undefined;
  certificate: 'none' | 'fallback' | 'trusted';
}

export async function readReadiness(
  db: Database,
  issuers: Issuers,
  name: string,
  now: number,
): Promise<Readiness> {
  const claims = await db
    .selectFrom('domains')
    .leftJoin('tenants', 'tenants.id', 'domains.owner')
    .selectAll('domains')
    .where('domains.name', '=', name)
    .where('domains.isSuspended', '=', 0)
    .where(sql`coalesce(tenants.is_suspended, 0)`, '=', 0)
    .orderBy(sql`domains.status = 'pending'`)
    .orderBy(sql`coalesce(domains.checked_at, 0)`)
    .limit(MAX_CLAIMS)
    .execute();

  const holder = claims.find(({ status }) => status !== 'pending');
  if (!holder) return { claims, holder, order: undefined, certificate: 'none' };

  // The order is read first, so that one which ends meanwhile is not taken for one that has failed.
  const order = await findOrder(db, name);
  const [status] = await readCertificateStatuses(db, issuers, [holder], now);
  const served = status?.isFallback ? 'fallback' : 'trusted';

  return { claims, holder, order, certificate: status?.serving ? served : 'none' };
}

/** Without `hasTargets`, a name is assumed to point to the edges. */
export function outcomeOf(
  { holder, order, certificate }: Readiness,
  hasTargets: boolean,
  now: number,
): VisitOutcome {
  if (!holder) return 'unverified';
  if (certificate === 'trusted')
    return !hasTargets || pointsToEdges(holder.pointsTo) ? 'ready' : 'issued';

  return order && isImminent(order, now) ? 'ordering' : 'blocked';
}
