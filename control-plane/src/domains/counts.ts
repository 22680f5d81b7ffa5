import { type Database, type DomainRow, EVERYONE, OPERATOR } from '../store/schema.ts';
import { DAY_MS, startOf } from '../time.ts';

// Each write updates the counts that the overview reads, because counting a million rows is slow.

export type Counted = Pick<DomainRow, 'owner' | 'status' | 'isSuspended'>;

/** The count is also kept on the tenant, so that checking a quota costs the same at any size. */
export async function adjustDomainCount(db: Database, kind: Counted, added: number): Promise<void> {
  await adjustStatusCount(db, kind, added);
  if (kind.owner === OPERATOR) return;

  await db
    .updateTable('tenants')
    .set((eb) => ({ domainCount: eb('domainCount', '+', added) }))
    .where('id', '=', kind.owner)
    .execute();
}

/** A tenant's suspension is not counted here. It is applied when the counts are read. */
export async function adjustStatusCount(
  db: Database,
  domain: Counted,
  added: number,
): Promise<void> {
  const status = domain.isSuspended ? 'suspended' : domain.status;

  await db
    .insertInto('statusCounts')
    .values([domain.owner, EVERYONE].map((owner) => ({ owner, status, count: added })))
    .onConflict((conflict) =>
      conflict
        .columns(['owner', 'status'])
        .doUpdateSet((eb) => ({ count: eb('statusCounts.count', '+', added) })),
    )
    .execute();
}

/**
 * An issued certificate is counted while its name has a holder. Call this with 1 just after adding
 * the certificate or the holder, and with -1 just before removing either.
 */
export async function adjustExpiryCount(db: Database, name: string, added: 1 | -1): Promise<void> {
  const certificate = await db
    .selectFrom('certificates')
    .innerJoin('domains', 'domains.name', 'certificates.name')
    .select(['owner', 'notAfter'])
    .where('certificates.name', '=', name)
    .where('status', '<>', 'pending')
    .executeTakeFirst();
  if (!certificate) return;

  const day = startOf(DAY_MS, certificate.notAfter);
  await db
    .insertInto('expiryCounts')
    .values([certificate.owner, EVERYONE].map((owner) => ({ owner, day, count: added })))
    .onConflict((conflict) =>
      conflict
        .columns(['owner', 'day'])
        .doUpdateSet((eb) => ({ count: eb('expiryCounts.count', '+', added) })),
    )
    .execute();
}

/**
 * Calls `adjustExpiryCount` for names that have just gained a holder. Only the few that kept a
 * certificate from an earlier registration need it.
 */
export async function addKeptCertificatesToCounts(db: Database, names: string[]): Promise<void> {
  const kept = await db
    .selectFrom('certificates')
    .select('name')
    .where('name', 'in', names)
    .execute();

  for (const { name } of kept) await adjustExpiryCount(db, name, 1);
}
