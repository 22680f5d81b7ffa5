import ipaddr from 'ipaddr.js';
import { LRUCache } from 'lru-cache';
import { ExchangeError } from '../../exchange/exchange-error.ts';
import type { Site } from '../../site/site.ts';
import type { RateConfig } from '../../site/site-config.ts';
import type { Handler } from '../handler.ts';

const MAX_BUCKETS = 100_000;

/** Token buckets, each kept as the time at which it will be full again. */
export class RateLimiter {
  readonly #fullAtMs = new LRUCache<string, number>({
    maxSize: MAX_BUCKETS,
    sizeCalculation: () => 1,
  });

  /** Takes a token and gives 0, or gives the wait until there is one. */
  take(key: string, { perSec, burst = Math.ceil(perSec) }: RateConfig, nowMs: number): number {
    const tokenMs = 1000 / perSec;
    const fullAtMs = Math.max(this.#fullAtMs.get(key) ?? nowMs, nowMs);

    const waitMs = fullAtMs - nowMs - (burst - 1) * tokenMs;
    if (waitMs > 1e-6) return waitMs;

    this.#fullAtMs.set(key, fullAtMs + tokenMs);
    return 0;
  }
}

export function limitRates(): Handler<Site> {
  // Apart, so that a crowd of clients cannot push a site's bucket out.
  const sites = new RateLimiter();
  const clients = new RateLimiter();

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
