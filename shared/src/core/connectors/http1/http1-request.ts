import type { IncomingMessage } from 'node:http';
import { HeaderList } from '../../exchange/header-list.ts';
import type { IncomingRequest } from '../../exchange/request.ts';
import type { BodySource } from '../../exchange/request-body.ts';

/** These protocols would tunnel further HTTP requests, which would bypass every route and limit. */
const CARRIES_HTTP = /^(?:h2c?|http|tls)(?:\/|$)/i;

export function readRequest(
  request: IncomingMessage,
  upgrade: string | undefined,
): IncomingRequest {
  const headers = HeaderList.fromRawUnchecked(request.rawHeaders);

  return {
    version: request.httpVersion === '1.1' ? 'HTTP/1.1' : 'HTTP/1.0',
    method: request.method ?? '',
    target: request.url ?? '',
    authority: undefined,
    headers,
    upgrade,
    body: bodyOf(request, headers),
  };
}

/**
 * Returns the protocol to upgrade to, if the request offers an acceptable one. Other offers are
 * ignored, as RFC 9110 §7.8 allows.
 */
export function upgradeOf(request: IncomingMessage): string | undefined {
  const headers = HeaderList.fromRawUnchecked(request.rawHeaders);
  if (request.httpVersion !== '1.1' || bodyOf(request, headers)) return undefined;

  const offers = headers.get('upgrade')?.split(',') ?? [];
  const protocol = offers
    .map((offer) => offer.trim())
    .find((offer) => /^[\w.+/-]+$/.test(offer) && !CARRIES_HTTP.test(offer));

  return protocol?.toLowerCase() === 'websocket' ? 'websocket' : protocol;
}

function bodyOf(stream: IncomingMessage, headers: HeaderList): BodySource | undefined {
  const isChunked = headers.has('transfer-encoding');
  const length = isChunked ? undefined : Number(headers.get('content-length') ?? 0);

  return length === 0 ? undefined : { stream, length, isComplete: () => stream.complete };
}
