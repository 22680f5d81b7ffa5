import type { Site } from '../../../site/site.ts';
import type { Exchange } from '../../exchange/exchange.ts';
import { ExchangeError } from '../../exchange/exchange-error.ts';
import type { Eventually, Handler, Outcome } from '../handler.ts';

/** Gives undefined for a name that has no site, and rejects when it cannot tell. */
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
