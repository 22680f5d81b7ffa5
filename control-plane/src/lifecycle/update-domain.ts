import { InvalidInput } from '@lintel/shared/input/invalid-input';
import type { KeyType } from '../certificates/keys.ts';
import { type Counted, countExpiry, countStatus } from '../domains/counts.ts';
import type { DomainKey } from '../domains/find-domains.ts';
import { openOrders, wakeOrder } from '../issuance/orders/schedule.ts';
import { givenFields } from '../store/event-types.ts';
import { type Configured, type DomainRow, flag, OPERATOR } from '../store/schema.ts';
import type { Write } from '../store/store.ts';

interface DomainChange {
  config?: Configured;
  metadata?: Record<string, unknown>;
  keyType?: KeyType;
  suspended?: boolean;
}

export async function updateDomain(
  write: Write,
  domain: DomainRow,
  change: DomainChange,
): Promise<DomainRow> {
  const { name, owner } = domain;
  const { config, metadata, keyType, suspended } = change;

  if (config?.config === null && owner === OPERATOR) {
    const message = 'cannot be null: the domain has no tenant whose config it could follow';
    throw new InvalidInput([{ field: 'config', message }]);
  }

  const updated = await saveDomain(write, domain, {
    ...config,
    metadata: metadata && JSON.stringify(metadata),
    keyType,
    isSuspended: suspended === undefined ? undefined : flag(suspended),
    updatedAt: write.now,
  });

  if (domain.status !== 'pending') {
    write.announce({ domain: name });
    if (updated.keyType !== domain.keyType || suspended === false) await wakeOrder(write, name);
  }

  const data = { fields: givenFields(change), suspended };
  write.record({ type: 'domain.updated', owner, domain: name, data });
  return updated;
}

/** Its certificate stays, so that adding the name again costs no order. */
export async function removeDomain(
  write: Write,
  domain: DomainRow,
  reason?: string,
): Promise<void> {
  const { name, owner } = domain;

  if (domain.status !== 'pending') await countExpiry(write.db, name, -1);
  await write.db
    .deleteFrom('domains')
    .where(({ and }) => and({ name, owner }))
    .execute();
  await countDomains(write, domain, -1);

  if (domain.status !== 'pending') {
    write.announce({ domain: name });
    await wakeOrder(write, name);
  }

  write.record({ type: 'domain.deleted', owner, domain: name, data: { reason } });
}

/** What follows whenever a domain becomes active. */
export async function startServing(
  write: Write,
  domains: DomainKey[],
  lane: 'new' | 'imported' = 'new',
): Promise<void> {
  const names = domains.map(({ name }) => name);
  await openOrders(write, names, lane);

  for (const { name, owner } of domains) {
    write.announce({ domain: name });
    write.record({ type: 'domain.activated', owner, domain: name });
  }
}

/** `domain` must have been read in this write. */
export async function saveDomain(
  { db }: Write,
  domain: DomainRow,
  fields: Partial<DomainRow>,
): Promise<DomainRow> {
  const { name, owner } = domain;
  const saved = await db
    .updateTable('domains')
    .set(fields)
    .where(({ and }) => and({ name, owner }))
    .returningAll()
    .executeTakeFirstOrThrow();

  if (saved.status !== domain.status || saved.isSuspended !== domain.isSuspended) {
    await countStatus(db, domain, -1);
    await countStatus(db, saved, 1);
  }
  if (domain.status === 'pending' && saved.status !== 'pending') await countExpiry(db, name, 1);

  return saved;
}

/** A count is also kept on the tenant, so that a quota costs the same to check at any size. */
export async function countDomains({ db }: Write, kind: Counted, added: number): Promise<void> {
  await countStatus(db, kind, added);
  if (kind.owner === OPERATOR) return;

  await db
    .updateTable('tenants')
    .set((eb) => ({ domainCount: eb('domainCount', '+', added) }))
    .where('id', '=', kind.owner)
    .execute();
}
