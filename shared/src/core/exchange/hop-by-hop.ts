import type { HeaderList } from './header-list.ts';

const HOP_BY_HOP = [
  // Alt-Svc names the origin's ports, and clients would take them for the edge's.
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

/** Removes the hop-by-hop fields, including those that Connection names (RFC 9110 §7.6.1). */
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
  // An array is faster than a Set here, which would have to hash each freshly parsed string.
  return HOP_BY_HOP.includes(key);
}

/**
 * Removes the hop-by-hop fields of a 101 response, except Upgrade, which names the new protocol.
 */
export function toTunnelHeaders(headers: HeaderList): HeaderList {
  const protocol = headers.get('upgrade') ?? '';
  removeHopByHop(headers);
  headers.appendUnchecked('Upgrade', protocol);
  return headers;
}
