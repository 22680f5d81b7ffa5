import { isWildcard, wildcardFor } from '@lintel/shared/names/wildcard';
import type { Change } from '@lintel/shared/protocol/change-feed';

/** What a memory tier currently holds. */
export interface CachedNames {
  /** Returns every name that has an entry or a fetch in progress, including unknown names. */
  names(): string[];
  /** Returns undefined if no config is cached for the name. */
  configOf(name: string): { tenant?: string | undefined } | undefined;
}

/** Whether a change affects names that it does not list: a tenant's names, or a wildcard's. */
export function isBroad(change: Change): boolean {
  return 'tenant' in change || ('domain' in change && isWildcard(change.domain));
}

export function namedDomains(changes: Change[]): string[] {
  return changes.flatMap((change) => ('domain' in change ? change.domain : []));
}

/** Returns the names that a memory tier must delete because of `changes`. */
export function affectedNames(changes: Change[], cached: CachedNames): Set<string> {
  const domains = new Set(namedDomains(changes));
  if (!changes.some(isBroad)) return domains;

  const tenants = new Set(changes.flatMap((change) => ('tenant' in change ? change.tenant : [])));

  const covered = cached.names().filter((name) => {
    // A name without a cached config may belong to any tenant, so any tenant's change affects it.
    const config = cached.configOf(name);
    const hasTenantChanged = config ? tenants.has(config.tenant ?? '') : tenants.size > 0;
    return hasTenantChanged || domains.has(wildcardFor(name) ?? '');
  });

  return domains.union(new Set(covered));
}
