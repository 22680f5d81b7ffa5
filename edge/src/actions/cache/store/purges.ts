import type { Change } from '@lintel/shared/protocol/change-feed';
import type { Resource } from './entries.ts';

/** Selects the resources that meet every given condition. An empty purge selects all of them. */
export interface Purge {
  tenant?: string | undefined;
  site?: string | undefined;
  host?: string | undefined;
  path?: string | undefined;
  /** Whole leading path segments, without a trailing slash. */
  prefix?: string | undefined;
}

/**
 * Any change to a domain or its tenant may change its responses, so every change causes a purge.
 */
export function purgeFor(change: Change): Purge {
  if ('tenant' in change) return { tenant: change.tenant };
  if ('domain' in change) return { site: change.domain };

  const { domain, ...urls } = change.purge;
  return { site: domain, ...urls };
}

export function covers({ tenant, site, host, path, prefix }: Purge, resource: Resource): boolean {
  return (
    (site === undefined || site === resource.site) &&
    (path === undefined || path === resource.path) &&
    (host === undefined || host === resource.host) &&
    (tenant === undefined || tenant === resource.tenant) &&
    (prefix === undefined || isUnder(prefix, resource.path))
  );
}

/** Returns the URL that a purge selects, if it selects exactly one. */
export function singleUrlOf({ site, host, path }: Purge): Omit<Resource, 'tenant'> | undefined {
  return site && host && path ? { site, host, path } : undefined;
}

/** Returns milliseconds on a monotonic clock that all processes of a node share. */
export function monotonicMs(): number {
  return Number(process.hrtime.bigint()) / 1e6;
}

function isUnder(prefix: string, path: string): boolean {
  return path.startsWith(prefix) && '/?'.includes(path.charAt(prefix.length));
}
