import type { Domain } from '../api/types.ts';

// Several owners may claim one name, so these URLs include the tenant, which is empty for a domain
// that has none. Without it, a URL means the name's holder.

export type DomainKey = Pick<Domain, 'name'> & Partial<Pick<Domain, 'tenant'>>;

/** The URL of the domain's page in the dashboard. */
export function domainHref(key: DomainKey): string {
  return `#/domains/${key.name}${queryFor(key)}`;
}

/** The domain's path in the API. */
export function domainPath(key: DomainKey, part = ''): string {
  return `v1/domains/${key.name}${part}${queryFor(key)}`;
}

function queryFor({ tenant }: DomainKey): string {
  return tenant === undefined ? '' : `?${new URLSearchParams({ tenant: tenant ?? '' })}`;
}
