import { countExpiry } from '../../domains/counts.ts';
import type { Database, DomainRow } from '../../store/schema.ts';
import type { Write } from '../../store/store.ts';
import { removeReplacedClaim } from '../register-domain.ts';
import { countDomains, startServing } from '../update-domain.ts';
import type { Verdicts } from './import-plan.ts';

/** Does for a batch what `registerDomain` does for one domain, in a few statements. */
export async function storeBatch(write: Write, { created, replaced }: Verdicts): Promise<void> {
  if (created.length === 0) return;

  for (const claim of replaced) await removeReplacedClaim(write, claim);

  await write.db.insertInto('domains').values(created).execute();
  for (const { name, owner } of created) {
    write.record({ type: 'domain.created', owner, domain: name });
  }
  for (const alike of Map.groupBy(created, ({ owner, status }) => `${owner} ${status}`).values()) {
    if (alike[0]) await countDomains(write, alike[0], alike.length);
  }

  const active = created.filter(({ status }) => status === 'active');
  if (active.length === 0) return;

  await countKeptCertificates(write.db, active);
  await startServing(write, active, 'imported');
}

/** A name that was registered before may still have its certificate. */
async function countKeptCertificates(db: Database, domains: DomainRow[]): Promise<void> {
  const names = domains.map(({ name }) => name);
  const kept = await db
    .selectFrom('certificates')
    .select('name')
    .where('name', 'in', names)
    .execute();

  for (const { name } of kept) await countExpiry(db, name, 1);
}
