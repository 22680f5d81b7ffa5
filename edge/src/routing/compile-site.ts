import type { Exchange } from '@lintel/shared/core/exchange/exchange';
import { ExchangeError } from '@lintel/shared/core/exchange/exchange-error';
import { mergeSlashes } from '@lintel/shared/core/exchange/path';
import type { Eventually } from '@lintel/shared/core/pipeline/handler';
import type { DomainInfo } from '@lintel/shared/protocol/lookup-responses';
import type { RouteConfig } from '@lintel/shared/site/route-config';
import { createSite, type Site } from '@lintel/shared/site/site';
import type { SiteConfig } from '@lintel/shared/site/site-config';
import { type CacheServices, cacheCompiler } from '../cache/worker/compile-cache.ts';
import { compileFastCgi, type FastCgiServices } from '../fastcgi/compile-fastcgi.ts';
import { compileFiles } from '../files/compile-files.ts';
import type { Plugins } from '../plugins/plugins.ts';
import { compileProxy, type ProxyServices } from '../proxy/compile-proxy.ts';
import type { Action } from './action.ts';
import { compileHeaderEdits, type HeaderEdits } from './header-edits.ts';
import { compileMatch, type Matcher } from './match.ts';
import { compileRedirect } from './redirect.ts';
import { compileRespond } from './respond.ts';
import { compileRewrite, type Rewrite } from './rewrite.ts';

interface Route {
  matches: Matcher;
  rewrite: Rewrite;
  responseEdits: HeaderEdits | undefined;
  act: Action;
}

export interface EdgeSite extends Site {
  readonly mergesSlashes: boolean;
  readonly routes: Route[];
}

export type SiteCompiler = (config: SiteConfig, domain: DomainInfo) => EdgeSite;

export function siteCompiler(
  services: ProxyServices & FastCgiServices & CacheServices,
  plugins: Plugins,
): SiteCompiler {
  return (config, domain) => {
    const mergesSlashes = config.mergeSlashes ?? false;

    function compileAction(route: RouteConfig): Action {
      if (route.plugin) return plugins.actionFor(route.plugin);
      if (route.redirect) return compileRedirect(route.redirect);
      if (route.files) return compileFiles(route.files);

      const requestEdits = compileHeaderEdits(config.requestHeaders, route.requestHeaders);
      const context = { domain, requestEdits, services };
      if (route.proxy) return compileProxy(route.proxy, context);
      if (route.fastcgi) return compileFastCgi(route.fastcgi, context, services);

      return compileRespond(route.respond ?? {});
    }

    const withCache = cacheCompiler(config, domain, services);
    const routes = config.routes.map((route, index) => {
      const responseEdits = compileHeaderEdits(config.responseHeaders, route.responseHeaders);

      return {
        matches: compileMatch(route.match),
        rewrite: compileRewrite(route, mergesSlashes),
        responseEdits,
        act: withCache(index, compileAction(route), responseEdits),
      };
    });

    return { ...createSite(domain.name, config), tenant: domain.tenant, mergesSlashes, routes };
  };
}

/** The edge's terminus: the first route that matches acts. */
export function routeExchange(exchange: Exchange, site: EdgeSite): Eventually<void> {
  const path = site.mergesSlashes ? mergeSlashes(exchange.path) : exchange.path;

  for (const { matches, rewrite, responseEdits, act } of site.routes) {
    if (!matches(exchange, path)) continue;

    if (responseEdits) exchange.onResponseHead(responseEdits);
    return act(exchange, rewrite(exchange));
  }

  throw new ExchangeError('no_route');
}
