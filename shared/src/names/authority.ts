import { isIPv6 } from 'node:net';

const REGISTERED_NAME = /^([a-z0-9_-]+(?:\.[a-z0-9_-]+)*)\.?(?::(\d{0,5}))?$/;
const IP_LITERAL = /^(\[([0-9a-f:.]+)\])(?::(\d{0,5}))?$/;
const MAX_AUTHORITY_LENGTH = 260;

/**
 * The name in a `Host` field or a TLS server name, spelled as it is looked up: lower case, with
 * neither port nor final dot. Undefined when the text is no authority (RFC 9110 §7.2).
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

/** The `:8443` of an authority, or nothing. */
export function portSuffixOf(authority: string): string {
  return /:\d+$/.exec(authority)?.[0] ?? '';
}

export function formatAuthority(host: string, port: number): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

function isPort(digits: string | undefined): boolean {
  return digits === undefined || Number(digits) <= 65_535;
}
