import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';
import { checkedText } from '../input/fields.ts';

type Range = [ipaddr.IPv4 | ipaddr.IPv6, number];

const MAPPED_PREFIX = '::ffff:';

/** A set of addresses, given as CIDR ranges or single addresses. */
export class Networks {
  readonly #ranges: Range[];

  constructor(networks: readonly string[]) {
    this.#ranges = networks.map(toRange);
  }

  includes(address: string): boolean {
    if (this.#ranges.length === 0 || !ipaddr.isValid(address)) return false;

    const parsed = ipaddr.process(address);
    return this.#ranges.some((range) => range[0].kind() === parsed.kind() && parsed.match(range));
  }
}

export const network = checkedText((text) => {
  const isValid = isIP(text.replace(/\/\d+$/, '')) && ipaddr.isValidCIDR(withPrefixLength(text));
  return isValid ? undefined : 'must be an IP address or a range such as 10.0.0.0/8';
});

/** An IPv4 client of a dual-stack port appears as `::ffff:a.b.c.d`. Origins expect `a.b.c.d`. */
export function unmapped(address: string): string {
  return address.startsWith(MAPPED_PREFIX) && address.includes('.')
    ? address.slice(MAPPED_PREFIX.length)
    : address;
}

function toRange(text: string): Range {
  return ipaddr.parseCIDR(withPrefixLength(text));
}

function withPrefixLength(text: string): string {
  if (text.includes('/')) return text;
  return text.includes(':') ? `${text}/128` : `${text}/32`;
}
