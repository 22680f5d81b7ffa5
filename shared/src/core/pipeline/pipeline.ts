import { createSite, type Site } from '../../site/site.ts';
import type { Exchange } from '../exchange/exchange.ts';
import { compress } from './compression/compress.ts';
import { type Eventually, type Handler, sequence } from './handler.ts';
import { advertiseHttp3 } from './handlers/alt-svc.ts';
import { limitBody } from './handlers/body-limit.ts';
import { redirectToCanonicalHost } from './handlers/canonical-host.ts';
import { answerChallenges, type ChallengeSource } from './handlers/challenges.ts';
import { addHsts } from './handlers/hsts.ts';
import { redirectToHttps } from './handlers/https-redirect.ts';
import { type LoopMarker, refuseLoops } from './handlers/loops.ts';
import { refuseMisdirected } from './handlers/misdirected.ts';
import { limitRates } from './handlers/rate-limits.ts';
import { lookUpSite, type SiteSource } from './handlers/site-lookup.ts';

/** What a connector hands every exchange to. It never throws. */
export type Pipeline = (exchange: Exchange) => void;

/** The end of the pipeline. It answers the exchange, now or later, or throws. */
export type Terminus<S extends Site = Site> = (exchange: Exchange, site: S) => Eventually<void>;

export interface PipelineOptions<S extends Site> {
  terminus: Terminus<S>;
  /** Default: every name is served, with the default policy. */
  sites?: SiteSource<S>;
  /** Handlers of your own, run in order just before the terminus. */
  filters?: Handler<S>[];
  challenges?: ChallengeSource;
  /** @internal For a terminus that forwards requests, and marks them with this. */
  loopMarker?: LoopMarker;
  /** The port that clients reach HTTPS on. Default 443. */
  httpsPort?: number | undefined;
  /** The UDP port that clients reach HTTP/3 on, if they can. */
  http3Port?: number | undefined;
}

export function createPipeline<S extends Site>(options: PipelineOptions<S>): Pipeline {
  const sites = options.sites ?? ((host: string) => createSite(host) as S);
  const { terminus, filters = [], challenges, loopMarker, httpsPort = 443, http3Port } = options;

  const handle = sequence<void>([
    // First, or a request that came back over plain HTTP would be redirected for ever.
    ...(loopMarker ? [refuseLoops(loopMarker)] : []),
    // A CA validates over plain HTTP, and before the name has a site or a certificate.
    ...(challenges ? [answerChallenges(challenges)] : []),
    // On every request: a connection, or a resumed TLS session, can outlive its domain.
    lookUpSite(
      sites,
      sequence<S>([
        refuseMisdirected,
        // Ahead of the redirects, so that they carry these.
        addHsts,
        ...(http3Port ? [advertiseHttp3(http3Port)] : []),
        // The scheme before the name: HSTS is remembered for each name.
        redirectToHttps(httpsPort),
        redirectToCanonicalHost,
        // After the redirects, which cost nothing and should use up nobody's allowance.
        limitRates(),
        limitBody,
        // A response passes these in reverse: filters see it as the terminus wrote it, and
        // compression sees it as they leave it.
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
