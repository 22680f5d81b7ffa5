import type { DomainInfo } from '@lintel/shared/protocol/lookup-responses';
import type { RouteConfig } from '@lintel/shared/site/route-config';
import { createSite } from '@lintel/shared/site/site';
import type { SiteConfig } from '@lintel/shared/site/site-config';
import type { Action } from '../actions/action.ts';
import { type CacheDependencies, cacheCompiler } from '../actions/cache/worker/compile-cache.ts';
import { compileFastCgi, type FastCgiDependencies } from '../actions/fastcgi/compile-fastcgi.ts';
import { compileFiles } from '../actions/files/compile-files.ts';
import type { Plugins } from '../actions/plugins.ts';
import { compileProxy } from '../actions/proxy/compile-proxy.ts';
import type { ProxyDependencies } from '../actions/proxy/proxy-plan.ts';
import { compileRedirect } from '../actions/redirect.ts';
import { compileRespond } from '../actions/respond.ts';
import type { SiteCompiler } from '../lookup/worker/preparers.ts';
import { compileHeaderEdits } from '../rules/header-edits.ts';
import { compileMatch } from '../rules/match.ts';
import { compileRewrite } from '../rules/rewrite.ts';
import type { EdgeSite, Route } from './router.ts';

/** The long-lived objects of a worker that actions use, grouped by the action that needs them. */
export interface ActionDependencies {
  proxy: ProxyDependencies;
  fastCgi: FastCgiDependencies;
  cache: CacheDependencies;
  plugins: Plugins;
}

/** Compiles a site's config once, when it is loaded, so that a request only has to run it. */
export class EdgeSiteCompiler implements SiteCompiler<EdgeSite> {
  readonly #dependencies: ActionDependencies;

  constructor(dependencies: ActionDependencies) {
    this.#dependencies = dependencies;
  }

  compile(config: SiteConfig, domain: DomainInfo): EdgeSite {
    const mergesSlashes = config.mergeSlashes ?? false;
    const withCache = cacheCompiler(config, domain, this.#dependencies.cache);

    const routes = config.routes.map((route, index): Route => {
      const responseEdits = compileHeaderEdits(config.responseHeaders, route.responseHeaders);

      return {
        matches: compileMatch(route.match),
        rewrite: compileRewrite(route, mergesSlashes),
        responseEdits,
        action: withCache(index, this.#compileAction(route, config, domain), responseEdits),
      };
    });

    return {
      ...createSite(domain.name, config),
      tenant: domain.tenant,
      isNotReady: domain.isNotReady ?? false,
      mergesSlashes,
      routes,
    };
  }

  #compileAction(route: RouteConfig, config: SiteConfig, domain: DomainInfo): Action {
    const { proxy, fastCgi, plugins } = this.#dependencies;
    if (route.plugin) return plugins.actionFor(route.plugin);
    if (route.redirect) return compileRedirect(route.redirect);
    if (route.files) return compileFiles(route.files);

    const requestEdits = compileHeaderEdits(config.requestHeaders, route.requestHeaders);
    const context = { domain, requestEdits };
    if (route.proxy) return compileProxy(route.proxy, context, proxy);
    if (route.fastcgi) return compileFastCgi(route.fastcgi, context, proxy, fastCgi);

    return compileRespond(route.respond ?? {});
  }
}
