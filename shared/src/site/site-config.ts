import * as z from 'zod';
import { count } from '../input/fields.ts';
import { hostname } from '../names/hostname.ts';
import { headerEdits, routeConfig } from './route-config.ts';

const hsts = z.strictObject({
  maxAgeSec: z.int().min(0).optional().describe('Default one year'),
  includeSubdomains: z.boolean().optional(),
  preload: z.boolean().optional(),
});

const rate = z.strictObject({
  perSec: z.number().min(0.001).max(1_000_000),
  burst: count
    .optional()
    .describe("How many requests may arrive at once; default: one second's worth"),
});

const limits = z.strictObject({
  maxBodyBytes: count.optional().describe("Lowers the connector's limit"),
  siteRate: rate.optional().describe('The rate limit for all clients together'),
  clientRate: rate.optional().describe('The rate limit for each client address'),
});

const errorPages = z.record(
  z.string().regex(/^(?:[45](?:\d\d|xx)|default)$/, 'must be a status such as 502, 5xx or default'),
  z.string().max(65_536),
);

/** The settings that the pipeline's handlers read, whatever the terminus is. */
const sitePolicyConfig = z.strictObject({
  httpsRedirect: z.boolean().optional().describe('Default true'),
  canonicalHost: hostname.optional().describe('Requests for any other name are redirected here'),
  hsts: z.union([z.boolean(), hsts]).optional(),
  compression: z.boolean().optional().describe('Default true'),
  limits: limits.optional(),
  errorPages: errorPages.optional().describe('HTML for the errors that Lintel itself generates'),
});

/** Defaults are not filled in here, so that a stored config contains only what its author wrote. */
export const siteConfig = z.strictObject({
  ...sitePolicyConfig.shape,
  mergeSlashes: z.boolean().optional().describe('Treat // in a path as /'),
  requestHeaders: headerEdits.optional(),
  responseHeaders: headerEdits.optional(),
  routes: z.array(routeConfig).min(1).max(256).describe('The first match wins'),
});

export type SiteConfig = z.output<typeof siteConfig>;
export type SitePolicyConfig = z.output<typeof sitePolicyConfig>;
export type RateConfig = z.output<typeof rate>;

export function proxyConfigFor(url: string): SiteConfig {
  return { routes: [{ proxy: { origins: [{ url }] } }] };
}

export function redirectConfigFor(to: string): SiteConfig {
  return { routes: [{ redirect: { to } }] };
}
