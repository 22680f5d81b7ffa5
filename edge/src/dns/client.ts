import ipaddr from 'ipaddr.js';

export const TRANSPORTS = ['udp', 'tcp'] as const;

export type Transport = (typeof TRANSPORTS)[number];

/** Who sent a query. Over UDP its address may be forged. */
export interface Client {
  transport: Transport;
  network: string;
}

/** Limits apply to an IPv4 /24 or an IPv6 /56, as in BIND, because one party can use all of it. */
export function networkOf(address: string): string {
  // A link-local address ends with the name of its interface.
  const bytes = ipaddr.process(address.replace(/%.*/, '')).toByteArray();
  return bytes.slice(0, bytes.length === 4 ? 3 : 7).join('.');
}
