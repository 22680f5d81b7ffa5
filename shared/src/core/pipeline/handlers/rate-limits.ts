import ipaddr from 'ipaddr.js';
import { RateLimiter } from '../../../limits/token-bucket.ts';
import type { Site } from '../../../site/site.ts';
import { ExchangeError } from '../../exchange/exchange-error.ts';
import type { Handler } from '../handler.ts';

const MAX_BUCKETS = 100_000;

export function limitRates(): Handler<Site> {
  // There are two limiters, so that a large number of clients cannot evict a site's bucket.
  const sites = new RateLimiter(MAX_BUCKETS);
  const clients = new RateLimiter(MAX_BUCKETS);

  return ({ provenance, startedAtMs }, { name, siteRate, clientRate }) => {
    // Check the client first, so that one over its own limit does not use up the site's tokens.
    if (clientRate) {
      const key = `${name} ${clientRate.perSec} ${clientKeyOf(provenance.clientAddress)}`;
      rejectIfLimited(clients.take(key, clientRate, startedAtMs));
    }
    if (siteRate) rejectIfLimited(sites.take(`${name} ${siteRate.perSec}`, siteRate, startedAtMs));

    return 'pass';
  };
}

function rejectIfLimited(waitMs: number): void {
  if (waitMs > 0) {
    throw new ExchangeError('rate_limited', { retryAfterSec: Math.ceil(waitMs / 1000) });
  }
}

/** An IPv6 client is limited by its /64, because it can use any address in that network. */
function clientKeyOf(address: string): string {
  if (!address.includes(':') || !ipaddr.IPv6.isValid(address)) return address;
  return ipaddr.IPv6.parse(address).parts.slice(0, 4).join(':');
}
