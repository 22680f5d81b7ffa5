import { randomBytes } from 'node:crypto';
import type { Exchange } from './exchange.ts';
import type { HeaderList } from './header-list.ts';

/** A handshake over HTTP/2 or HTTP/3 has no key (RFC 8441 §5), and an HTTP/1.1 server needs one. */
export function addWebSocketKey({ upgrade, version }: Exchange, headers: HeaderList): void {
  if (upgrade === 'websocket' && !version.startsWith('HTTP/1')) {
    headers.set('Sec-WebSocket-Key', randomBytes(16).toString('base64'));
  }
}
