import type { Tenant } from '@lintel/client';
import type { Action } from '../run-action.ts';
import { formatDetails } from '../terminal/table.ts';
import { formatDay } from './describe-domain.ts';
import { type Destination, destinationFields, type LimitInput, takeItems } from './inputs.ts';

export const add: Action<{ id: string } & Destination> = async ({ api, output }, input) => {
  const tenant = await api.createTenant({ id: input.id, ...destinationFields(input) });
  await output.result(tenant, describeTenant(tenant));
};

export const list: Action<LimitInput> = ({ api, output }, { limit }) =>
  output.list(takeItems(api.listTenants, limit), {
    id: ({ id }) => id,
    status: statusOf,
    domains: ({ domainCount }) => domainCount,
    created: ({ createdAt }) => formatDay(createdAt),
  });

export const show: Action<{ id: string }> = async ({ api, output }, { id }) => {
  const tenant = await api.getTenant(id);
  await output.result(tenant, describeTenant(tenant));
};

export const remove: Action<{ id: string }> = async ({ api, output }, { id }) => {
  await api.deleteTenant(id);
  await output.result({ removed: id }, `Removed tenant ${id}.`);
};

function describeTenant(tenant: Tenant): string {
  return formatDetails({
    Id: tenant.id,
    Status: statusOf(tenant),
    Domains: `${tenant.domainCount} of ${tenant.quotas.domains}`,
    Config: tenant.config ? JSON.stringify(tenant.config) : 'none',
    Created: tenant.createdAt,
  });
}

function statusOf({ suspended }: Tenant): string {
  return suspended ? 'suspended' : 'active';
}
