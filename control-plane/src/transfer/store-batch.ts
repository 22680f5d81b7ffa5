import { countDomains, removeDomain, startServing } from '../domains/change-domains.ts';
import type { Write } from '../store/store.ts';
import type { Verdicts } from './import-plan.ts';

/** Does for a batch what `registerDomain` does for one domain, in a few statements. */
export async function storeBatch(write: Write, { created, replaced }: Verdicts): Promise<void> {
  if (created.length === 0) return;

  for (const claim of replaced) {
    await removeDomain(write, claim, 'the operator registered it for the same tenant');
  }

  await write.db.insertInto('domains').values(created).execute();
  for (const { name, owner } of created) {
    write.record({ type: 'domain.created', owner, domain: name });
  }
  for (const [owner, domains] of Map.groupBy(created, (domain) => domain.owner)) {
    await countDomains(write, owner, domains.length);
  }

  const active = created.filter(({ status }) => status === 'active');
  if (active.length > 0) await startServing(write, active, 'imported');
}
