import { RequestError } from '../request-error.ts';
import type { Quotas } from '../settings/settings.ts';
import type { Database, TenantRow } from '../store/schema.ts';

export function quotasOf(defaults: Quotas, tenant: TenantRow): Quotas {
  return { ...defaults, ...tenant.quotas };
}

/** Throws unless a tenant that has `used` of something may have one more. */
export function checkQuota(
  defaults: Quotas,
  tenant: TenantRow,
  what: keyof Quotas,
  used: number,
): void {
  const allowed = quotasOf(defaults, tenant)[what];
  if (used < allowed) return;

  const message = `tenant ${tenant.id} has reached its quota of ${what}, which is ${allowed}`;
  throw new RequestError('quota_exceeded', message);
}

export async function countOwned(
  db: Database,
  table: 'uploads' | 'webhooks',
  owner: string,
): Promise<number> {
  const { count } = await db
    .selectFrom(table)
    .select(({ fn }) => fn.countAll<number>().as('count'))
    .where('owner', '=', owner)
    .executeTakeFirstOrThrow();

  return count;
}
