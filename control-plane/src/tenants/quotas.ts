import { RequestError } from '../request-error.ts';
import type { ControlPlaneSettings, Quotas } from '../settings/settings.ts';
import type { Database, TenantRow } from '../store/schema.ts';

export function quotasOf(settings: ControlPlaneSettings, tenant: TenantRow): Quotas {
  return { ...settings.tenants.quotas, ...JSON.parse(tenant.quotas) };
}

/** Throws unless a tenant that has `used` of something may have one more. */
export function checkQuota(
  settings: ControlPlaneSettings,
  tenant: TenantRow,
  what: keyof Quotas,
  used: number,
): void {
  const allowed = quotasOf(settings, tenant)[what];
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
