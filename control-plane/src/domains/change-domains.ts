import type { SiteConfig } from '@lintel/shared/site/site-config';
import { Refusal } from '../refusal.ts';
import type { DomainRow } from '../store/schema.ts';
import type { Write } from '../store/store.ts';
import { findDomain } from './find-domains.ts';

export interface DomainFields {
  config: SiteConfig;
  metadata?: Record<string, unknown>;
}

export async function registerDomain(
  { db, now, announce }: Write,
  name: string,
  { config, metadata = {} }: DomainFields,
): Promise<void> {
  if (await findDomain(db, name)) {
    throw new Refusal('conflict', `${name} is already registered`, 'name');
  }

  const fields = { config: JSON.stringify(config), metadata: JSON.stringify(metadata) };
  await db
    .insertInto('domains')
    .values({ name, ...fields, createdAt: now, updatedAt: now })
    .execute();
  announce({ domain: name });
}

export async function updateDomain(
  { db, now, announce }: Write,
  { name }: DomainRow,
  { config, metadata }: Partial<DomainFields>,
): Promise<void> {
  const fields = { config: JSON.stringify(config), metadata: JSON.stringify(metadata) };
  await db
    .updateTable('domains')
    .set({ ...fields, updatedAt: now })
    .where('name', '=', name)
    .execute();
  announce({ domain: name });
}

export async function removeDomain({ db, announce }: Write, { name }: DomainRow): Promise<void> {
  await db.deleteFrom('domains').where('name', '=', name).execute();
  await db.deleteFrom('certificates').where('name', '=', name).execute();
  announce({ domain: name });
}
