import { type HostnameResult, toHostname } from '@lintel/shared/names/hostname';
import { isWildcard } from '@lintel/shared/names/wildcard';
import { parse } from 'tldts';
import { describeStray } from './stray-characters.ts';

const MAX_NAME_LENGTH = 253;

/** Direction marks, and joiners that join nothing. `toHostname` drops the other invisible marks. */
const INVISIBLE_MARKS = /\p{Bidi_Control}|(?<!\P{ASCII})[\u200c\u200d]+/gu;
/** A URL parser would turn these into the letters `tm` and `sm`. */
const TRADE_MARK = /[™℠]/;
/** Punctuation, spaces and controls outside ASCII, except the full stops that are read as dots. */
const UNUSUAL_PUNCTUATION = /(?![\p{ASCII}。．｡])[\p{P}\p{Z}\p{C}]/u;

/** Like `toHostname`, for a name that may be a wildcard, and may have been pasted. */
export function toDomainName(pasted: string): HostnameResult {
  const text = pasted.replace(INVISIBLE_MARKS, '');
  const { name, problem } = toHostname(baseOf(text));

  const [stray] = (problem ? UNUSUAL_PUNCTUATION : TRADE_MARK).exec(text) ?? [];
  if (stray) return { problem: describeStray(stray) };
  if (problem !== undefined) return { problem };
  if (!isWildcard(text)) return { name };

  return name.length + 2 > MAX_NAME_LENGTH
    ? { problem: 'is longer than 253 characters' }
    : { name: `*.${name}` };
}

/** The name without its wildcard label, if it has one. */
export function baseOf(name: string): string {
  return isWildcard(name) ? name.slice(2) : name;
}

/** The registrable domain: `shop.co.uk` for `www.shop.co.uk`. */
export function registeredDomainOf(name: string): string {
  return parse(baseOf(name), { allowPrivateDomains: true }).domain ?? baseOf(name);
}

/** Whether the name was bought from a registry, which makes it a zone's apex whatever DNS says. */
export function isAlwaysApex(name: string): boolean {
  return parse(name).domain === name;
}

/** Guesses whether the name is a zone's apex, where DNS does not allow a CNAME. */
export function isLikelyApex(name: string): boolean {
  return isAlwaysApex(name) || parse(name, { allowPrivateDomains: true }).domain === name;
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
