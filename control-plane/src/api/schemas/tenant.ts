import * as z from 'zod';
import type { Quotas } from '../../settings/settings.ts';
import type { TenantRow } from '../../store/schema.ts';
import { quotasOf } from '../../tenants/quotas.ts';
import { isoTime } from '../../time.ts';
import { component } from './components.ts';
import { configFields, storedConfig } from './config.ts';
import { tenantId, time } from './fields.ts';
import { pageOf } from './page.ts';

const quota = z.int().min(0);
const quotas = z.strictObject({ domains: quota, certificates: quota, webhooks: quota });

const fields = {
  ...configFields,
  quotas: quotas
    .partial()
    .optional()
    .describe(
      "The tenant's quotas, with the default for any that is omitted; only the admin token may set this",
    ),
  suspended: z
    .boolean()
    .optional()
    .describe('Whether the tenant is suspended; only the admin token may set this'),
};

export const tenantParams = z.object({ id: tenantId });
export const newTenant = component('NewTenant', z.strictObject({ id: tenantId, ...fields }));
export const tenantPatch = component('TenantPatch', z.strictObject(fields));

export const tenant = component(
  'Tenant',
  z.object({
    id: z.string(),
    suspended: z.boolean(),
    config: storedConfig.nullable(),
    quotas,
    domainCount: z.int(),
    createdAt: time,
    updatedAt: time,
  }),
);

export const tenantPage = component('TenantPage', pageOf(tenant));

export type Tenant = z.output<typeof tenant>;

export function presentTenant(defaultQuotas: Quotas, row: TenantRow): Tenant {
  return {
    id: row.id,
    suspended: row.isSuspended === 1,
    config: row.config?.parse() ?? null,
    quotas: quotasOf(defaultQuotas, row),
    domainCount: row.domainCount,
    createdAt: isoTime(row.createdAt),
    updatedAt: isoTime(row.updatedAt),
  };
}
