import type { DomainInfo } from '@lintel/shared/protocol/lookup-responses';
import type { OriginConfig } from '@lintel/shared/site/route-config';
import type { Endpoint } from '../../origins/connection.ts';
import type { HttpEndpoints } from '../../origins/http-endpoint.ts';

/**
 * An origin as one route configures it. Its connections and health belong to the pool of its
 * `endpoint`, which other routes and sites may share.
 */
export interface RouteOrigin {
  readonly endpoint: Endpoint;
  /** Scheme, host and port. */
  readonly address: string;
  /** The prefix for each request's path. It is empty, or has no trailing slash. */
  readonly basePath: string;
  /** The Host header to send instead of the client's. */
  readonly host: string | undefined;
  readonly ca: string | undefined;
  readonly weight: number;
  readonly timeoutMs: number;
}

export function httpOrigin(
  config: OriginConfig & { timeoutSec: number },
  endpoints: HttpEndpoints,
  guard: DomainInfo['originGuard'],
): RouteOrigin {
  const { sni, ca, host, weight = 1 } = config;
  const url = new URL(config.url);

  return {
    endpoint: endpoints.for({ url, sni, ca, guard }),
    address: url.origin,
    basePath: basePathOf(url),
    host,
    ca,
    weight,
    timeoutMs: config.timeoutSec * 1000,
  };
}

export function basePathOf(url: URL): string {
  return url.pathname.replace(/\/+$/, '');
}
