import { isWildcard, wildcardFor } from '@lintel/shared/names/wildcard';
import type { Change } from '@lintel/shared/protocol/change-feed';

export interface Holdings {
  /** Every name that anything is held for, known or not. */
  names(): string[];
  /** Undefined where no config is held. */
  configOf(name: string): { tenant?: string | undefined } | undefined;
}

/** Such a change concerns names that it does not list. */
export function isBroad(change: Change): boolean {
  return 'tenant' in change || ('domain' in change && isWildcard(change.domain));
}

export function namedDomains(changes: Change[]): string[] {
  return changes.flatMap((change) => ('domain' in change ? change.domain : []));
}

/** The names that a cache must forget. */
export function affectedNames(changes: Change[], holdings: Holdings): Set<string> {
  const domains = new Set(namedDomains(changes));
  if (!changes.some(isBroad)) return domains;

  const tenants = new Set(changes.flatMap((change) => ('tenant' in change ? change.tenant : [])));

  const covered = holdings.names().filter((name) => {
    // A name without a config may belong to any tenant, or be about to.
    const config = holdings.configOf(name);
    const isTenants = config ? tenants.has(config.tenant ?? '') : tenants.size > 0;
    return isTenants || domains.has(wildcardFor(name) ?? '');
  });

  return domains.union(new Set(covered));
}
