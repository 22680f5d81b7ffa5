import type { RateConfig, SitePolicyConfig } from './site-config.ts';

/** HTML error pages, keyed by status (`502`), by class (`5xx`) or as `default`. */
export type ErrorPages = Readonly<Record<string, string>>;

/**
 * A site's policy, prepared once so that a request only reads it. `createSite` makes one, and an
 * application may add fields of its own.
 *
 * @example
 * ```ts
 * import { createPipeline, createSite, type Site } from 'lintel';
 *
 * interface Shop extends Site {
 *   currency: string;
 * }
 *
 * const shop: Shop = { ...createSite('shop.example'), currency: 'EUR' };
 * const pipeline = createPipeline<Shop>({
 *   sites: () => shop,
 *   terminus: (exchange, { currency }) => exchange.respond(200, {}, currency),
 * });
 * ```
 */
export interface Site {
  readonly name: string;
  readonly tenant?: string | undefined;
  readonly httpsRedirect: boolean;
  readonly canonicalHost: string | undefined;
  /** The value for `Strict-Transport-Security`. */
  readonly hsts: string | undefined;
  readonly compression: boolean;
  readonly maxBodyBytes: number | undefined;
  readonly siteRate: RateConfig | undefined;
  readonly clientRate: RateConfig | undefined;
  readonly errorPages: ErrorPages | undefined;
}

const ONE_YEAR_SEC = 365 * 24 * 60 * 60;

/**
 * Prepares a site from the keys of a site config that do not concern routes. By default the site
 * redirects HTTP to HTTPS and compresses responses.
 *
 * @example
 * ```ts
 * import { createSite } from 'lintel';
 *
 * const site = createSite('shop.example', {
 *   hsts: true,
 *   limits: { clientRate: { perSec: 10, burst: 50 } },
 * });
 * ```
 */
export function createSite(name: string, config: SitePolicyConfig = {}): Site {
  return {
    name,
    httpsRedirect: config.httpsRedirect ?? true,
    canonicalHost: config.canonicalHost,
    hsts: hstsValue(config.hsts),
    compression: config.compression ?? true,
    maxBodyBytes: config.limits?.maxBodyBytes,
    siteRate: config.limits?.siteRate,
    clientRate: config.limits?.clientRate,
    errorPages: config.errorPages,
  };
}

function hstsValue(hsts: SitePolicyConfig['hsts']): string | undefined {
  if (!hsts) return undefined;

  const { maxAgeSec = ONE_YEAR_SEC, includeSubdomains, preload } = hsts === true ? {} : hsts;
  return [`max-age=${maxAgeSec}`, includeSubdomains && 'includeSubDomains', preload && 'preload']
    .filter(Boolean)
    .join('; ');
}
