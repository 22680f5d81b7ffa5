import type { DomainRow } from '../store/schema.ts';
import type { Write } from '../store/store.ts';
import type { DomainKey } from './find-domains.ts';

/** The columns that are not the domain's state. Only `lifecycle/domain-state.ts` changes that. */
export type DomainPatch = Partial<Omit<DomainRow, keyof DomainKey | 'status' | 'isSuspended'>>;

/** Returns the updated row. The domain must exist. */
export function patchDomain(
  { db, review }: Write,
  { name, owner }: DomainKey,
  patch: DomainPatch,
): Promise<DomainRow> {
  // Claiming a DNS check changes only when the next one is due.
  if (Object.keys(patch).some((column) => column !== 'checkAt')) review({ name });

  return db
    .updateTable('domains')
    .set(patch)
    .where(({ and }) => and({ name, owner }))
    .returningAll()
    .executeTakeFirstOrThrow();
}
