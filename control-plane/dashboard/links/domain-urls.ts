import { withQuery } from '../api/request.ts';
import type { Domain } from '../api/types.ts';

// Several tenants may claim one name, so these URLs always include the tenant.

type Key = Pick<Domain, 'name' | 'tenant'>;

/** The URL of the domain's page in the dashboard. */
export function domainHref({ name, tenant }: Key): string {
  return withQuery(`#/domains/${name}`, { tenant });
}

/** The domain's path in the API. */
export function domainPath({ name, tenant }: Key, part = ''): string {
  return withQuery(`v1/domains/${name}${part}`, { tenant });
}
