import * as z from 'zod';

/**
 * The query of `GET /changes`, a long poll. Without a cursor, the control plane responds at once
 * with `reset` and the newest cursor. With one, it responds as soon as there are later changes, or
 * with none after `waitSec`. A request with a cursor also confirms that `edge` has applied all
 * changes up to it.
 */
export const changesQuery = z.object({
  cursor: z.string().max(128).optional(),
  edge: z.string().max(128).optional(),
  waitSec: z.coerce.number().min(0).max(60).default(0),
});

/** Purges the cached responses of a domain that meet every given condition. */
const purge = z.object({
  domain: z.string(),
  host: z.string().optional(),
  /** The normalized path, with the query. */
  path: z.string().optional(),
  /** Whole leading segments of the normalized path, without a trailing slash. */
  prefix: z.string().optional(),
});

const change = z.union([
  /**
   * The config or certificate of this name changed. A wildcard applies to every name that it
   * covers.
   */
  z.object({ domain: z.string() }),
  /** Any domain of this tenant may have been changed, added or removed. */
  z.object({ tenant: z.string() }),
  z.object({ purge }),
]);

export const changesResponse = z.object({
  /** An opaque value to send with the next request. */
  cursor: z.string(),
  /**
   * The changes since the given cursor are unavailable, so everything cached must be revalidated.
   */
  reset: z.boolean(),
  changes: z.array(change),
});

export type Change = z.output<typeof change>;
export type PurgeChange = z.output<typeof purge>;
export type ChangesQuery = z.output<typeof changesQuery>;
export type ChangesResponse = z.output<typeof changesResponse>;
