import type { HeaderList } from './header-list.ts';

const HOP_BY_HOP = [
  // It speaks of the ports of whoever sent it, and clients would take it to mean ours.
  'alt-svc',
  'connection',
  'http2-settings',
  'keep-alive',
  'proxy-authenticate',
  'proxy-authorization',
  'proxy-connection',
  'te',
  'transfer-encoding',
  'upgrade',
];

/** Removes the fields that belong to one connection, and those that it names (RFC 9110 §7.6.1). */
export function removeHopByHop(headers: HeaderList): void {
  const connection = headers.get('connection');

  if (connection === undefined || connection === 'keep-alive') {
    headers.deleteWhere(isHopByHop);
  } else {
    const named = new Set(headers.tokens('connection'));
    headers.deleteWhere((key) => isHopByHop(key) || named.has(key));
  }
}

function isHopByHop(key: string): boolean {
  // Comparing is cheaper than hashing a string that has just been read.
  return HOP_BY_HOP.includes(key);
}

/** The same for a 101, whose Upgrade names the protocol that both ends go on in. */
export function toTunnelHeaders(headers: HeaderList): HeaderList {
  const protocol = headers.get('upgrade') ?? '';
  removeHopByHop(headers);
  headers.appendUnchecked('Upgrade', protocol);
  return headers;
}
