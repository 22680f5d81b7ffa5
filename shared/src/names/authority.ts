import { isIPv6 } from 'node:net';

const REGISTERED_NAME = /^([a-z0-9_-]+(?:\.[a-z0-9_-]+)*)\.?(?::(\d{0,5}))?$/;
const IP_LITERAL = /^(\[([0-9a-f:.]+)\])(?::(\d{0,5}))?$/;
const MAX_AUTHORITY_LENGTH = 260;

/**
 * Returns the host in a `Host` field or a TLS server name, normalized for look-ups: in lower case,
 * without port or trailing dot. Returns undefined if the text is not a valid authority (RFC 9110
 * §7.2).
 */
export function hostOf(authority: string): string | undefined {
  // Lower-casing would turn the Kelvin sign into an ASCII k.
  if (authority.length > MAX_AUTHORITY_LENGTH || authority.includes('\u212a')) return undefined;

  const text = authority.toLowerCase();
  const name = REGISTERED_NAME.exec(text);
  if (name) return isPort(name[2]) ? name[1] : undefined;

  const literal = IP_LITERAL.exec(text);
  return literal && isIPv6(literal[2] ?? '') && isPort(literal[3]) ? literal[1] : undefined;
}

/** Returns the authority's port with its colon, such as `:8443`, or an empty string. */
export function portSuffixOf(authority: string): string {
  return /:\d+$/.exec(authority)?.[0] ?? '';
}

export function formatAuthority(host: string, port: number): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

function isPort(digits: string | undefined): boolean {
  return digits === undefined || Number(digits) <= 65_535;
}
