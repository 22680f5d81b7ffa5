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

/** Puts the cache in front of the action of a site's route, if the route asks for that. */
type CacheCompiler = (
  routeIndex: number,
  act: Action,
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
  if (!routes.some((route) => route.cache)) return (_index, act) => act;

  const { name: site, tenant } = domain;
  const version = hash('sha256', JSON.stringify([config, domain]), 'base64url').slice(0, 22);
  const portSuffixes = usualPortSuffixes(connectors);
  // Then a write to a cached URL may take a route that is not cached itself.
  const splitsUrls = routes.some(({ match }) => match?.methods || match?.headers || match?.share);

  function invalidating(act: Action): Action {
    return (exchange, target) => {
      if (isUnsafe(exchange)) {
        exchange.response = new InvalidatingFilter(exchange, site, cache.invalidate);
      }
      return act(exchange, target);
    };
  }

  return (index, act, responseEdits) => {
    if (!routes[index]?.cache) return splitsUrls ? invalidating(act) : act;

    const route = { tenant, site, id: `${version}.${index}.`, portSuffixes, act, responseEdits };
    const pass = invalidating(act);

    return (exchange, target) => {
      const isRead = exchange.method === 'GET' || exchange.method === 'HEAD';
      if (isRead && !isForOriginOnly(exchange)) {
        return cache.serve(new CacheRequest(exchange, target, route));
      }

      cache.replies.letPass(exchange, isRead ? 'bypass' : 'method');
      return pass(exchange, target);
    };
  };
}

/** Only an origin can judge these two conditions (RFC 9111 §4.3.2), and no key covers a body. */
function isForOriginOnly({ upgrade, body, headers }: Exchange): boolean {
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
