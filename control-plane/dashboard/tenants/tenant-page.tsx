import type { VNode } from 'preact';
import { useSession } from '../api/session.ts';
import type { Tenant } from '../api/types.ts';
import { useGet } from '../api/use-api.ts';
import { ConfigCard } from '../config/config-card.tsx';
import { AddDomain } from '../domains/add-domain.tsx';
import { DangerZone } from '../ui/danger-zone.tsx';
import { countOf, formatCount } from '../ui/format.ts';
import { PageHeader } from '../ui/layout.tsx';
import { Loaded } from '../ui/states.tsx';
import { Traffic } from '../usage/traffic.tsx';
import { TenantBadge } from './tenant-badge.tsx';
import { Tokens } from './tokens.tsx';

export function TenantPage({ id }: { id: string }): VNode {
  const { isAdmin } = useSession();
  const path = `v1/tenants/${id}`;
  const resource = useGet<Tenant>(path);

  return (
    <Loaded resource={resource}>
      {(tenant) => (
        <>
          <PageHeader
            title={tenant.id}
            badge={<TenantBadge tenant={tenant} />}
            actions={<AddDomain tenant={tenant.id} />}
            note={
              <>
                <a href={`#/domains?tenant=${id}`}>{countOf(tenant.domainCount, 'domain')}</a> of{' '}
                {formatCount(tenant.quotas.domains)} allowed
              </>
            }
          />
          <Traffic tenant={tenant.id} />
          {isAdmin && <Tokens path={`${path}/tokens`} />}
          <ConfigCard
            path={`${path}/config`}
            note="The default for this tenant's domains that have no config of their own."
            onChange={resource.reload}
          />
          {isAdmin && (
            <DangerZone
              subject={tenant.id}
              path={path}
              isSuspended={tenant.suspended}
              warning="A tenant with no domains can be removed. Its tokens, uploads and webhooks are removed with it."
              exitHref="#/tenants"
              onChange={resource.reload}
            />
          )}
        </>
      )}
    </Loaded>
  );
}
