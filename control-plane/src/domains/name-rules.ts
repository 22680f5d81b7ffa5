// The rules for registering a name. They are never applied to a stored domain, so a name that was
// registered under other rules or settings is still served, and can be changed and removed.

import { InvalidInput } from '@lintel/shared/input/invalid-input';
import { isWildcard, wildcardFor } from '@lintel/shared/names/wildcard';
import { isWithin } from '@lintel/shared/names/zone';
import type { ControlPlaneSettings } from '../settings/settings.ts';
import { baseOf, findSuffixProblem } from './names.ts';
import { findStrayProblem } from './stray-characters.ts';

export type NameRules = Pick<ControlPlaneSettings, 'cnameTarget' | 'delegation' | 'reservedNames'>;

export function checkName(rules: NameRules, name: string, isClaim: boolean): void {
  const message = findNameProblem(rules, name, isClaim);
  if (message) throw new InvalidInput([{ field: 'name', message }]);
}

export function findNameProblem(
  rules: NameRules,
  name: string,
  isClaim: boolean,
): string | undefined {
  return (
    findStrayProblem(baseOf(name)) ??
    findOwnNameProblem(rules, name, isClaim) ??
    findReservedProblem(rules.reservedNames, name) ??
    findSuffixProblem(name, isClaim)
  );
}

/** Customers see these names in their DNS instructions, and paste them by mistake. */
function findOwnNameProblem(
  { cnameTarget, delegation }: NameRules,
  name: string,
  isClaim: boolean,
): string | undefined {
  const base = baseOf(name);
  // Each claim's CNAME target points to the edges and contains its label, so a claim to such a name
  // could pass verification without its owner doing anything.
  const isTarget = cnameTarget && (isClaim ? isWithin(base, cnameTarget) : name === cnameTarget);
  const isDelegated = delegation && isWithin(base, delegation.zone);

  return isTarget || isDelegated ? 'belongs to this service' : undefined;
}

function findReservedProblem(reservedNames: string[], name: string): string | undefined {
  const isReserved = reservedNames.some((reserved) =>
    isWildcard(reserved) ? name.endsWith(reserved.slice(1)) : name === reserved,
  );
  if (isReserved) return 'is reserved by this service';

  const covered = isWildcard(name) && reservedNames.find((each) => wildcardFor(each) === name);
  return covered ? `would serve ${covered}, which is reserved by this service` : undefined;
}
