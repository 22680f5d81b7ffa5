import { hash } from 'node:crypto';
import type { ConnectorSettings } from '@lintel/shared/core/connectors/connector-settings';
import type { Exchange } from '@lintel/shared/core/exchange/exchange';
import type { DomainInfo } from '@lintel/shared/protocol/lookup-responses';
import type { SiteConfig } from '@lintel/shared/site/site-config';
import type { HeaderEdits } from '../../../rules/header-edits.ts';
import type { Action } from '../../action.ts';
import { type CachedRoute, CacheRequest } from './cache-request.ts';
import { InvalidatingFilter, isUnsafe } from './invalidating-filter.ts';
import type { ResponseCache } from './response-cache.ts';

/** Wraps the action of one of a site's routes in the cache, if that route has caching on. */
type CacheCompiler = (
  routeIndex: number,
  action: Action,
  responseEdits: HeaderEdits | undefined,
) => Action;

export interface CacheDependencies {
  cache: ResponseCache;
  connectors: ConnectorSettings[];
}

export function cacheCompiler(
  config: SiteConfig,
  domain: DomainInfo,
  { cache, connectors }: CacheDependencies,
): CacheCompiler {
  const { routes } = config;
  if (!routes.some((route) => route.cache)) return (_index, action) => action;

  const { name: site, tenant } = domain;
  const version = hash('sha256', JSON.stringify([config, domain]), 'base64url').slice(0, 22);
  const portSuffixes = usualPortSuffixes(connectors);
  // With these conditions, a write to a cached URL may match a route that is not itself cached.
  const mayRouteWritesElsewhere = routes.some(
    ({ match }) => match?.methods || match?.headers || match?.share,
  );

  function invalidating(action: Action): Action {
    return (exchange, target) => {
      if (isUnsafe(exchange)) {
        exchange.response = new InvalidatingFilter(exchange, site, cache.invalidate);
      }
      return action(exchange, target);
    };
  }

  return (index, action, responseEdits) => {
    if (!routes[index]?.cache) return mayRouteWritesElsewhere ? invalidating(action) : action;

    const route = { tenant, site, id: `${version}.${index}.`, portSuffixes, action, responseEdits };
    const pass = invalidating(action);

    return (exchange, target) => {
      const isRead = exchange.method === 'GET' || exchange.method === 'HEAD';
      if (isRead && !mustBypass(exchange)) {
        return cache.serve(new CacheRequest(exchange, target, route));
      }

      cache.responder.markPass(exchange, isRead ? 'bypass' : 'method');
      return pass(exchange, target);
    };
  };
}

/**
 * Only an origin can evaluate If-Match and If-Unmodified-Since (RFC 9111 §4.3.2). An upgrade cannot
 * be cached, and a cache key does not cover a request body.
 */
function mustBypass({ upgrade, body, headers }: Exchange): boolean {
  return (
    upgrade !== undefined ||
    (body !== undefined && body.length !== 0) ||
    headers.has('if-match') ||
    headers.has('if-unmodified-since')
  );
}

function usualPortSuffixes(connectors: ConnectorSettings[]): CachedRoute['portSuffixes'] {
  const suffixesOf = (...types: string[]): string[] =>
    connectors
      .filter((connector) => types.includes(connector.type))
      .map((connector) => `:${publicPortOf(connector)}`);

  return {
    http: ['', ':80', ...suffixesOf('http')],
    https: ['', ':443', ...suffixesOf('https', 'http3')],
  };
}

function publicPortOf(connector: ConnectorSettings): number {
  const publicPort = 'publicPort' in connector ? connector.publicPort : undefined;
  return publicPort || connector.port;
}
