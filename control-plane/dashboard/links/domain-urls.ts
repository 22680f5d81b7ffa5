import { withQuery } from '../api/request.ts';
import type { Domain } from '../api/types.ts';

// Several tenants may claim one name, so an address always says whose domain is meant.

type Key = Pick<Domain, 'name' | 'tenant'>;

export function domainHref({ name, tenant }: Key): string {
  return withQuery(`#/domains/${name}`, { tenant });
}

export function domainPath({ name, tenant }: Key, part = ''): string {
  return withQuery(`v1/domains/${name}${part}`, { tenant });
}
