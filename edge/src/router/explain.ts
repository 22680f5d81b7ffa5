import { Exchange } from '@lintel/shared/core/exchange/exchange';
import { HeaderList } from '@lintel/shared/core/exchange/header-list';
import type { Transport } from '@lintel/shared/core/exchange/transport';
import { createPipeline } from '@lintel/shared/core/pipeline/pipeline';
import { silentLogger } from '@lintel/shared/logging/logger';
import type { ProxyConfig, RouteConfig } from '@lintel/shared/site/route-config';
import { createSite } from '@lintel/shared/site/site';
import type { SiteConfig } from '@lintel/shared/site/site-config';
import { basePathOf } from '../actions/proxy/route-origin.ts';
import { compileRedirect } from '../actions/redirect.ts';
import { compileRespond } from '../actions/respond.ts';
import { compileMatch } from '../rules/match.ts';
import { compileRewrite, underPrefix } from '../rules/rewrite.ts';
import { type EdgeSite, type Route, routeExchange } from './router.ts';

export interface Question {
  method: string;
  url: URL;
  /** With neither port nor final dot. */
  host: string;
  headers: [name: string, value: string][];
}

/** One thing that can become of a request. */
export interface Outcome {
  /** The fraction of such requests that end this way. Below 1 only where routes have a `share`. */
  share: number;
  /** Absent if the request is answered before any route matches. */
  route?: { index: number; config: RouteConfig; target: string };
  origins?: { url: string; weight: number }[];
  /** The edge's own answer, where that is certain. */
  answer?: { status: number; location?: string; error?: string };
}

const NO_LIMITS = { maxBodyBytes: 0, bodyTimeoutMs: 0, maxResponseHeaderBytes: Infinity };

/** Sends a request through the real pipeline and router, and stops short of any origin or file. */
export function explainRequest(config: SiteConfig, question: Question): Outcome[] {
  const outcomes: Outcome[] = [];
  let firstRoute = 0;

  for (let left = 1; left > 0; ) {
    const outcome = rehearse(config, firstRoute, question);
    const share = left * (outcome.route?.config.match?.share ?? 1);
    if (share > 0) outcomes.push({ share, ...outcome });

    left -= share;
    firstRoute = (outcome.route?.index ?? 0) + 1;
  }
  return outcomes;
}

function rehearse(
  config: SiteConfig,
  firstRoute: number,
  question: Question,
): Omit<Outcome, 'share'> {
  const outcome: Omit<Outcome, 'share'> = {};
  const mergesSlashes = config.mergeSlashes ?? false;

  const routes = config.routes.map(
    (route, index): Route => ({
      // Chance is left out here, and reckoned by the caller.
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

  const policy = createSite(question.host, config);
  const site: EdgeSite = { ...policy, mergesSlashes, routes: routes.slice(firstRoute) };
  const exchange = openExchange(question, (status, headers) => {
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

function openExchange(
  { method, url, host, headers }: Question,
  start: Transport['start'],
): Exchange {
  const target = url.pathname + url.search;
  const ignore = (): void => undefined;

  return new Exchange({
    host,
    target,
    expectsContinue: false,
    request: {
      version: 'HTTP/1.1',
      method,
      target,
      authority: url.host,
      headers: HeaderList.fromRawUnchecked(headers.flat()),
      upgrade: undefined,
      body: undefined,
    },
    provenance: {
      requestId: 'explain',
      scheme: url.protocol === 'https:' ? 'https' : 'http',
      authority: url.host,
      clientAddress: '127.0.0.1',
      forwardedFor: '127.0.0.1',
      claimedForwardedFor: undefined,
      isForwarded: false,
    },
    connection: { ...NO_LIMITS, logger: silentLogger, covers: () => true },
    transport: {
      start,
      listen: ignore,
      inform: ignore,
      flush: ignore,
      write: () => true,
      end: ignore,
      abort: ignore,
      openTunnel() {
        throw new Error('A rehearsal asks for no upgrade');
      },
    },
  });
}
