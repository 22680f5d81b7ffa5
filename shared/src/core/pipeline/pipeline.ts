import { createSite, type Site } from '../../site/site.ts';
import type { Exchange } from '../exchange/exchange.ts';
import { compress } from './compression/compress.ts';
import { type Eventually, type Handler, sequence } from './handler.ts';
import { advertiseHttp3 } from './handlers/alt-svc.ts';
import { limitBody } from './handlers/body-limit.ts';
import { redirectToCanonicalHost } from './handlers/canonical-host.ts';
import { type ChallengeSource, serveChallenges } from './handlers/challenges.ts';
import { addHsts } from './handlers/hsts.ts';
import { redirectToHttps } from './handlers/https-redirect.ts';
import { type LoopMarker, refuseLoops } from './handlers/loops.ts';
import { refuseMisdirected } from './handlers/misdirected.ts';
import { limitRates } from './handlers/rate-limits.ts';
import { lookUpSite, type SiteSource } from './handlers/site-lookup.ts';

/**
 * The function that a connector passes every exchange to. It never throws.
 *
 * @example
 * ```ts
 * import { createPipeline, type Pipeline } from 'lintel';
 *
 * const app = createPipeline({ terminus: (exchange) => exchange.respond(204) });
 *
 * const logged: Pipeline = (exchange) => {
 *   exchange.onFinish(() => console.log(exchange.host, exchange.sent.status));
 *   app(exchange);
 * };
 * ```
 */
export type Pipeline = (exchange: Exchange) => void;

/**
 * The last step of the pipeline. It responds to the exchange, now or later, or throws.
 *
 * @example
 * ```ts
 * import type { Terminus } from 'lintel';
 *
 * const hello: Terminus = (exchange, site) => {
 *   exchange.respond(200, { 'Content-Type': 'text/plain' }, `Hello from ${site.name}`);
 * };
 * ```
 */
export type Terminus<S extends Site = Site> = (exchange: Exchange, site: S) => Eventually<void>;

export interface PipelineOptions<S extends Site> {
  terminus: Terminus<S>;
  /** Looks up the site for a host. By default every name is served, with the default policy. */
  sites?: SiteSource<S>;
  /** Handlers of your own, run in order just before the terminus. */
  filters?: Handler<S>[];
  challenges?: ChallengeSource;
  /**
   * @internal Turns on loop detection. The terminus must mark the requests that it forwards with
   * this.
   */
  loopMarker?: LoopMarker;
  /** The port that clients reach HTTPS on. Default 443. */
  httpsPort?: number | undefined;
  /** The UDP port that clients reach HTTP/3 on. If set, it is advertised in Alt-Svc. */
  http3Port?: number | undefined;
}

/**
 * Builds the pipeline that serves challenges, applies each site's redirects, limits and
 * compression, and then calls the filters and the terminus.
 *
 * @example
 * ```ts
 * import { createPipeline, createSite, listen } from 'lintel';
 *
 * const pipeline = createPipeline({
 *   sites: (host) => createSite(host, { httpsRedirect: false }),
 *   terminus: (exchange) => exchange.respond(200, { 'Content-Type': 'text/plain' }, 'Hello'),
 * });
 * await listen({ type: 'http', port: 8080 }, { pipeline });
 * ```
 */
export function createPipeline<S extends Site>(options: PipelineOptions<S>): Pipeline {
  const sites = options.sites ?? ((host: string) => createSite(host) as S);
  const { terminus, filters = [], challenges, loopMarker, httpsPort = 443, http3Port } = options;

  const handle = sequence<void>([
    // This is first, or a request that looped back over plain HTTP would be redirected for ever.
    ...(loopMarker ? [refuseLoops(loopMarker)] : []),
    // A CA validates over plain HTTP, and before the name has a site or a certificate.
    ...(challenges ? [serveChallenges(challenges)] : []),
    // The site is looked up for every request, because a connection or a resumed TLS session can
    // outlive its domain.
    lookUpSite(
      sites,
      sequence<S>([
        refuseMisdirected,
        // These come before the redirects, so that redirects carry HSTS and Alt-Svc.
        addHsts,
        ...(http3Port ? [advertiseHttp3(http3Port)] : []),
        // Redirect to HTTPS before changing the host, because browsers store HSTS for each host.
        redirectToHttps(httpsPort),
        redirectToCanonicalHost,
        // The limits come after the redirects, which are cheap and should not count against them.
        limitRates(),
        limitBody,
        // A response passes through these in reverse order: the filters see what the terminus
        // wrote, and compression sees the filters' output.
        compress(),
        ...filters,
        endAt(terminus),
      ]),
    ),
  ]);

  return (exchange) => {
    try {
      const outcome = handle(exchange);
      if (outcome instanceof Promise) outcome.catch((error) => exchange.fail(error));
    } catch (error) {
      exchange.fail(error);
    }
  };
}

function endAt<S extends Site>(terminus: Terminus<S>): Handler<S> {
  return (exchange, site) => {
    const result = terminus(exchange, site);
    return result instanceof Promise ? result.then(() => 'taken') : 'taken';
  };
}
