import * as z from 'zod';

/** A URL, regardless of its scheme and spelling. All of its entries are purged together. */
export interface Resource {
  tenant: string | undefined;
  /** The registered domain name, which may be a wildcard. */
  site: string;
  host: string;
  /** The normalized path, with the query. */
  path: string;
}

/**
 * Identifies one entry. The variant covers everything but the resource that a response depends on:
 * the route and its config, the scheme, any unusual spelling of the URL, and the headers in `Vary`.
 */
export interface CacheKey {
  resource: Resource;
  variant: string;
}

// Entries are stored in Redis as JSON, so the field names and values below must not change.

const times = {
  /** Serves as the entry's version: of two entries for one key, the later wins. */
  storedAtMs: z.number(),
  /** After this time the entry cannot be used, not even stale or for revalidation. */
  expiresAtMs: z.number(),
};

const storedResponse = z.object({
  kind: z.literal('response'),
  ...times,
  status: z.int(),
  /** The headers, as alternating names and values. */
  fields: z.array(z.string()),
  body: z.custom<Buffer>(Buffer.isBuffer),
  /** Identifies the body. It stays the same when the response is revalidated. */
  bodyId: z.string(),
  /** The time at which the response's age was zero. */
  bornAtMs: z.number(),
  staleAtMs: z.number(),
  /** How long after `staleAtMs` the response may be served while revalidating, or on an error. */
  whileRevalidatingMs: z.number(),
  ifErrorMs: z.number(),
  mustRevalidate: z.boolean(),
  /** Whether it may be served to a request that has Authorization (RFC 9111 §3.5). */
  isPublic: z.boolean(),
});

export const cacheEntry = z.discriminatedUnion('kind', [
  storedResponse,
  /** The responses are separate variants, one for each combination of these request headers. */
  z.object({ kind: z.literal('varies'), ...times, names: z.array(z.string()) }),
  /**
   * A hit-for-pass marker: the last response was uncacheable, so requests do not wait for a fill.
   */
  z.object({ kind: z.literal('pass'), ...times }),
]);

export type StoredResponse = z.output<typeof storedResponse>;
export type CacheEntry = z.output<typeof cacheEntry>;
export type VariantEntry = [variant: string, entry: CacheEntry];

export function urlKey({ site, host, path }: Omit<Resource, 'tenant'>): string {
  return `${site} ${host}${path}`;
}

export function serializeKey({ resource, variant }: CacheKey): string {
  return `${urlKey(resource)} ${variant}`;
}
