import { createPipeline } from '@lintel/shared/core/pipeline/pipeline';
import type { ProxyConfig, RouteConfig } from '@lintel/shared/site/route-config';
import { createSite } from '@lintel/shared/site/site';
import type { SiteConfig } from '@lintel/shared/site/site-config';
import { basePathOf } from '../actions/proxy/route-origin.ts';
import { compileRedirect } from '../actions/redirect.ts';
import { compileRespond } from '../actions/respond.ts';
import { compileMatch } from '../rules/match.ts';
import { compileRewrite, underPrefix } from '../rules/rewrite.ts';
import { createDryRunExchange, type DryRunRequest } from './dry-run-exchange.ts';
import { type EdgeSite, type Route, routeExchange } from './router.ts';

export type { DryRunRequest };

/** One possible result of a request. */
export interface Outcome {
  /** The fraction of such requests with this outcome. It is 1 unless a route has a `share`. */
  share: number;
  /** Absent if the edge responds before any route matches. */
  route?: { index: number; config: RouteConfig; target: string };
  origins?: { url: string; weight: number }[];
  /**
   * The edge's own response, if it is known without calling an origin or reading a file. The
   * field's name is part of the JSON output of `lintel explain`.
   */
  answer?: { status: number; location?: string; error?: string };
}

/**
 * Runs a request through the real pipeline and router, without calling an origin or reading a file.
 * `lintel explain` prints the result.
 */
export function explainRequest(config: SiteConfig, request: DryRunRequest): Outcome[] {
  const outcomes: Outcome[] = [];
  let firstRoute = 0;

  for (let left = 1; left > 0; ) {
    const outcome = dryRun(config, firstRoute, request);
    const share = left * (outcome.route?.config.match?.share ?? 1);
    if (share > 0) outcomes.push({ share, ...outcome });

    left -= share;
    firstRoute = (outcome.route?.index ?? 0) + 1;
  }
  return outcomes;
}

function dryRun(
  config: SiteConfig,
  firstRoute: number,
  request: DryRunRequest,
): Omit<Outcome, 'share'> {
  const outcome: Omit<Outcome, 'share'> = {};
  const mergesSlashes = config.mergeSlashes ?? false;

  const routes = config.routes.map(
    (route, index): Route => ({
      // The random `share` condition is left out, because the caller accounts for it.
      matches: compileMatch({ ...route.match, share: undefined }),
      rewrite: compileRewrite(route, mergesSlashes),
      responseEdits: undefined,
      action(exchange, target) {
        outcome.route = { index, config: route, target };

        if (route.proxy) outcome.origins = originsOf(route.proxy, target);
        if (route.redirect) compileRedirect(route.redirect)(exchange, target);
        if (route.respond) compileRespond(route.respond)(exchange, target);
      },
    }),
  );

  const policy = createSite(request.host, config);
  const site: EdgeSite = {
    ...policy,
    isNotReady: false,
    mergesSlashes,
    routes: routes.slice(firstRoute),
  };
  const exchange = createDryRunExchange(request, (status, headers) => {
    outcome.answer = {
      status,
      location: headers.get('location'),
      error: exchange.failure?.message,
    };
  });

  createPipeline({ sites: () => site, terminus: routeExchange })(exchange);
  exchange.finish();
  return outcome;
}

function originsOf({ origins }: ProxyConfig, target: string): Outcome['origins'] {
  return origins.map((origin) => {
    const url = new URL(origin.url);
    return { url: url.origin + underPrefix(basePathOf(url), target), weight: origin.weight ?? 1 };
  });
}
