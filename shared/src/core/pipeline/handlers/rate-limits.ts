import ipaddr from 'ipaddr.js';
import { RateLimiter } from '../../../limits/token-bucket.ts';
import type { Site } from '../../../site/site.ts';
import { ExchangeError } from '../../exchange/exchange-error.ts';
import type { Handler } from '../handler.ts';

const MAX_BUCKETS = 100_000;

export function limitRates(): Handler<Site> {
  // Apart, so that a crowd of clients cannot push a site's bucket out.
  const sites = new RateLimiter(MAX_BUCKETS);
  const clients = new RateLimiter(MAX_BUCKETS);

  return ({ provenance, startedAtMs }, { name, siteRate, clientRate }) => {
    // The client first: one that is over its own limit must not use up the site's.
    if (clientRate) {
      const key = `${name} ${clientRate.perSec} ${subscriberOf(provenance.clientAddress)}`;
      refuseIfWaiting(clients.take(key, clientRate, startedAtMs));
    }
    if (siteRate) refuseIfWaiting(sites.take(`${name} ${siteRate.perSec}`, siteRate, startedAtMs));

    return 'pass';
  };
}

function refuseIfWaiting(waitMs: number): void {
  if (waitMs > 0) {
    throw new ExchangeError('rate_limited', { retryAfterSec: Math.ceil(waitMs / 1000) });
  }
}

/** An IPv6 subscriber has a whole /64 to pick addresses from. */
function subscriberOf(address: string): string {
  if (!address.includes(':') || !ipaddr.IPv6.isValid(address)) return address;
  return ipaddr.IPv6.parse(address).parts.slice(0, 4).join(':');
}
