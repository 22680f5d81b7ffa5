import type { VNode } from 'preact';
import { useSession } from '../api/session.ts';
import type { Tenant } from '../api/types.ts';
import { useList } from '../api/use-api.ts';
import { TenantLink } from '../links/tenant-link.tsx';
import { FormDialog } from '../ui/dialog.tsx';
import { Field, type Values } from '../ui/form.tsx';
import { formatCount } from '../ui/format.ts';
import { PageHeader } from '../ui/layout.tsx';
import { Empty } from '../ui/states.tsx';
import { PagedTable } from '../ui/table.tsx';
import { Time } from '../ui/time.tsx';
import { TenantBadge } from './tenant-badge.tsx';

export function TenantsPage(): VNode {
  const { isAdmin } = useSession();
  const tenants = useList<Tenant>('v1/tenants');

  return (
    <>
      <PageHeader
        title="Tenants"
        note="The accounts of your product."
        actions={isAdmin && <AddTenant />}
      />
      <div class="card">
        <PagedTable
          list={tenants}
          keyOf={({ id }) => id}
          empty={
            <Empty title="No tenants yet">
              A tenant groups domains, gives them a config and may have tokens.
            </Empty>
          }
          columns={{
            Tenant: ({ id }) => <TenantLink id={id} />,
            Status: (tenant) => <TenantBadge tenant={tenant} />,
            Domains: ({ domainCount }) => formatCount(domainCount),
            Added: ({ createdAt }) => <Time value={createdAt} />,
          }}
        />
      </div>
    </>
  );
}

function AddTenant(): VNode {
  const { call } = useSession();

  async function add({ text }: Values): Promise<void> {
    const body = { id: text('id'), origin: text('origin') };
    const { body: added } = await call<Tenant>('POST', 'v1/tenants', { body });
    location.hash = `#/tenants/${added.id}`;
  }

  return (
    <FormDialog
      opener="Add tenant"
      kind="primary"
      icon="plus"
      title="Add a tenant"
      submit="Add"
      onSubmit={add}
    >
      <Field
        name="id"
        label="Id"
        placeholder="acme"
        hint="Your origin gets it in X-Lintel-Tenant."
        required
      />
      <Field
        name="origin"
        label="Origin"
        placeholder="https://app.saas.example"
        hint="Optional: for its domains that have no config of their own."
      />
    </FormDialog>
  );
}
