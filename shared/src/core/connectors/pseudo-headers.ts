import { HeaderList } from '../exchange/header-list.ts';
import type { HttpVersion, IncomingRequest } from '../exchange/request.ts';
import type { BodySource } from '../exchange/request-body.ts';

/**
 * Reads the head of an HTTP/2 or HTTP/3 request. `raw` holds alternating lower-case names and
 * values, which the protocol has validated.
 */
export function readPseudoHeaders(
  version: HttpVersion,
  raw: readonly string[],
  body: BodySource | undefined,
): IncomingRequest {
  const headers = new HeaderList();
  const request: IncomingRequest = {
    version,
    method: '',
    target: '',
    authority: undefined,
    headers,
    upgrade: undefined,
    body,
  };
  let cookie: string | undefined;
  let protocol: string | undefined;

  for (let index = 0; index < raw.length; index += 2) {
    const name = raw[index] as string;
    const value = raw[index + 1] as string;

    if (name === ':method') request.method = value;
    else if (name === ':path') request.target = value;
    else if (name === ':authority') request.authority = value;
    else if (name === ':protocol') protocol = value;
    // RFC 9113 §8.2.3
    else if (name === 'cookie') cookie = cookie === undefined ? value : `${cookie}; ${value}`;
    else if (name !== ':scheme') headers.appendUnchecked(name, value, name);
  }

  if (cookie !== undefined) headers.appendUnchecked('cookie', cookie, 'cookie');

  // Past the connector, an extended CONNECT (RFC 8441) looks like an HTTP/1.1 upgrade.
  if (request.method === 'CONNECT' && protocol?.toLowerCase() === 'websocket') {
    return { ...request, method: 'GET', upgrade: 'websocket', body: undefined };
  }
  return request;
}

/** Turns the fields of a 101 into those of the 200 that accepts an extended CONNECT. */
export function removeHandshakeFields(headers: HeaderList): void {
  headers.deleteWhere(
    (key) => key === 'upgrade' || key === 'sec-websocket-accept' || key === 'content-length',
  );
}

/**
 * Throws on a 2xx status. In HTTP/1.1 it declines an upgrade, but as the response to CONNECT it
 * would accept one.
 */
export function assertUpgradeDeclined(status: number): void {
  if (status < 300) throw new Error(`A WebSocket handshake got the status ${status}`);
}
