import { type HostnameResult, toHostname } from '@lintel/shared/names/hostname';
import { isWildcard } from '@lintel/shared/names/wildcard';
import { parse } from 'tldts';

const MAX_NAME_LENGTH = 253;

/** Like `toHostname`, for a name that may be a wildcard. */
export function toDomainName(text: string): HostnameResult {
  if (!isWildcard(text)) return toHostname(text);

  const { name, problem } = toHostname(baseOf(text));
  if (problem !== undefined) return { problem };
  return name.length + 2 > MAX_NAME_LENGTH
    ? { problem: 'is longer than 253 characters' }
    : { name: `*.${name}` };
}

/** The name without its wildcard label, if it has one. */
export function baseOf(name: string): string {
  return isWildcard(name) ? name.slice(2) : name;
}

export function isWithin(name: string, zone: string): boolean {
  return name === zone || name.endsWith(`.${zone}`);
}

/** The registrable domain: `shop.co.uk` for `www.shop.co.uk`. */
export function registeredDomainOf(name: string): string {
  return parse(baseOf(name), { allowPrivateDomains: true }).domain ?? baseOf(name);
}

/** Whether the name is a zone's apex, where DNS does not allow a CNAME. */
export function isApex(name: string): boolean {
  return parse(name).domain === name;
}

/**
 * Returns a message if the name is a public suffix that the caller may not register. The operator
 * may register a suffix outside the ICANN section of the Public Suffix List, such as `localhost` or
 * one that the operator listed for its own customers.
 */
export function findSuffixProblem(name: string, isClaim: boolean): string | undefined {
  // A wildcard serves the names one label below it, and a rule like `*.ck` makes those suffixes.
  const names = [baseOf(name), name.replace('*', 'any')];
  const isSuffix = names.some((candidate) => {
    const { publicSuffix, isIcann } = parse(candidate, { allowPrivateDomains: isClaim });
    return publicSuffix === candidate && (isIcann || isClaim);
  });

  return isSuffix ? 'is a public suffix, under which anyone can register a name' : undefined;
}
