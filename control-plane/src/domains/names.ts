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

/** The name that someone registered: `shop.co.uk` for `www.shop.co.uk`. */
export function registeredDomainOf(name: string): string {
  return parse(baseOf(name), { allowPrivateDomains: true }).domain ?? baseOf(name);
}

/** The top of a zone, where DNS allows no CNAME. */
export function isApex(name: string): boolean {
  return parse(name).domain === name;
}

/**
 * Why nobody in this role can own the name. The operator may use a suffix outside ICANN's part of
 * the list, such as `localhost` or one that the operator put there for its own customers.
 */
export function findSuffixProblem(name: string, isClaim: boolean): string | undefined {
  // One label below a wildcard is what it serves, and under a rule like `*.ck` that is a suffix.
  const names = [baseOf(name), name.replace('*', 'any')];
  const isSuffix = names.some((candidate) => {
    const { publicSuffix, isIcann } = parse(candidate, { allowPrivateDomains: isClaim });
    return publicSuffix === candidate && (isIcann || isClaim);
  });

  return isSuffix ? 'is a public suffix, under which anyone can register a name' : undefined;
}
