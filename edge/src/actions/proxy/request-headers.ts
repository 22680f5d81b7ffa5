import type { Exchange } from '@lintel/shared/core/exchange/exchange';
import type { HeaderList } from '@lintel/shared/core/exchange/header-list';
import { addWebSocketKey } from '@lintel/shared/core/exchange/web-socket-key';
import type { LoopMarker } from '@lintel/shared/core/pipeline/handlers/loops';
import type { DomainInfo } from '@lintel/shared/protocol/lookup-responses';
import type { HeaderEdits } from '../../rules/header-edits.ts';
import { applyGildraHeaders } from './gildra-headers.ts';
import type { RouteOrigin } from './route-origin.ts';

export interface HeaderPolicy {
  loopMarker: LoopMarker;
  gildraHeaders: boolean;
  requestEdits: HeaderEdits | undefined;
  tenant: string | undefined;
  /** The domain's metadata, as JSON that contains only ASCII. */
  metadata: string | undefined;
}

export interface Destination {
  origin: RouteOrigin;
  /** Includes the origin's base path. */
  target: string;
  /** The number of replays before this one, or undefined if the request is not a replay. */
  earlierReplays: number | undefined;
}

export function encodeMetadata({ metadata = {} }: DomainInfo): string | undefined {
  if (Object.keys(metadata).length === 0) return undefined;

  return JSON.stringify(metadata).replace(
    /[^ -~]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/**
 * Returns the headers to send to an origin. The connector has already removed any client-supplied
 * values of the headers that are added here.
 */
export function buildRequestHeaders(
  exchange: Exchange,
  destination: Destination,
  policy: HeaderPolicy,
): HeaderList {
  const { provenance, scheme, upgrade, body } = exchange;
  const { origin, target, earlierReplays } = destination;
  const headers = exchange.headers.clone();
  const isWebSocket = upgrade === 'websocket';

  headers.appendUnchecked('X-Forwarded-For', provenance.forwardedFor, 'x-forwarded-for');
  headers.appendUnchecked('X-Forwarded-Host', provenance.authority, 'x-forwarded-host');
  headers.appendUnchecked('X-Forwarded-Proto', scheme, 'x-forwarded-proto');
  headers.appendUnchecked('X-Forwarded-Http-Version', exchange.version, 'x-forwarded-http-version');
  headers.appendUnchecked('X-Forwarded-To', origin.address + target, 'x-forwarded-to');
  headers.appendUnchecked(
    'X-Url-Scheme',
    isWebSocket ? scheme.replace('http', 'ws') : scheme,
    'x-url-scheme',
  );
  headers.appendUnchecked('X-Request-Id', exchange.id, 'x-request-id');

  if (policy.gildraHeaders) applyGildraHeaders(headers, exchange);
  policy.requestEdits?.(headers);

  // These come after the site's edits, so that a site cannot change them.
  headers.appendUnchecked('Host', origin.host ?? provenance.authority, 'host');
  headers.appendUnchecked('CDN-Loop', policy.loopMarker.markFor(target), 'cdn-loop');
  if (body?.length !== undefined) headers.appendUnchecked('Content-Length', `${body.length}`);
  if (policy.tenant) headers.appendUnchecked('X-Lintel-Tenant', policy.tenant, 'x-lintel-tenant');
  if (policy.metadata) {
    headers.appendUnchecked('X-Lintel-Metadata', policy.metadata, 'x-lintel-metadata');
  }
  if (earlierReplays !== undefined) headers.appendUnchecked('X-Replayed', `${earlierReplays}`);

  addWebSocketKey(exchange, headers);
  return headers;
}
