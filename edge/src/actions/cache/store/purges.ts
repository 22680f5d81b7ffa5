import type { Change } from '@lintel/shared/protocol/change-feed';
import type { Resource } from './entries.ts';

/** Covers the resources that meet every given condition. With none, that is all of them. */
export interface Purge {
  tenant?: string | undefined;
  site?: string | undefined;
  host?: string | undefined;
  path?: string | undefined;
  /** Whole leading segments, without a final slash. */
  prefix?: string | undefined;
}

/** Whatever changes about a domain or its tenant may change its responses too. */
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

/** The one URL that a purge names, if that is all it covers. */
export function soleUrlOf({ site, host, path }: Purge): Omit<Resource, 'tenant'> | undefined {
  return site && host && path ? { site, host, path } : undefined;
}

/** Milliseconds on a clock that never steps, and that all the processes of a node share. */
export function nodeTimeMs(): number {
  return Number(process.hrtime.bigint()) / 1e6;
}

function isUnder(prefix: string, path: string): boolean {
  return path.startsWith(prefix) && '/?'.includes(path.charAt(prefix.length));
}
