import type { Site } from '../../../site/site.ts';
import type { Exchange } from '../../exchange/exchange.ts';
import { ExchangeError } from '../../exchange/exchange-error.ts';
import type { Eventually, Handler, Outcome } from '../handler.ts';

/**
 * Looks up the site for a host, on every request. It returns undefined for a host that has no site
 * (404), and rejects if the look-up fails (503).
 *
 * @example
 * ```ts
 * import { createSite, type SiteSource } from 'lintel';
 *
 * const byHost = new Map([['shop.example', createSite('shop.example', { hsts: true })]]);
 * const sites: SiteSource = (host) => byHost.get(host);
 * ```
 */
export type SiteSource<S extends Site = Site> = (
  host: string,
  exchange: Exchange,
) => Eventually<S | undefined>;

export function lookUpSite<S extends Site>(sites: SiteSource<S>, serve: Handler<S>): Handler {
  function enter(exchange: Exchange, site: S | undefined): Eventually<Outcome> {
    if (!site) throw new ExchangeError('unknown_host');

    exchange.site = site;
    return serve(exchange, site);
  }

  return (exchange) => {
    const site = sites(exchange.host, exchange);
    if (!(site instanceof Promise)) return enter(exchange, site);

    return site.then(
      (found) => (exchange.isFinished ? 'taken' : enter(exchange, found)),
      (cause) => Promise.reject(new ExchangeError('lookup_failed', { cause, retryAfterSec: 1 })),
    );
  };
}
