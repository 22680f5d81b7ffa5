import * as z from 'zod';

/**
 * The query of `GET /changes`. Without a cursor it answers at once, with `reset` and the newest
 * cursor. With one it answers as soon as there are later changes, or empty after `waitSec`.
 * Asking with a cursor also confirms that `edge` has applied everything up to it.
 */
export const changesQuery = z.object({
  cursor: z.string().max(128).optional(),
  edge: z.string().max(128).optional(),
  waitSec: z.coerce.number().min(0).max(60).default(0),
});

/** Cached responses of a domain: those that meet every given condition. */
const purge = z.object({
  domain: z.string(),
  host: z.string().optional(),
  /** In its normal form, with the query. */
  path: z.string().optional(),
  /** Whole leading segments in their normal form, without a final slash. */
  prefix: z.string().optional(),
});

const change = z.union([
  /** The config or the certificate of this name changed. A wildcard stands for all it covers. */
  z.object({ domain: z.string() }),
  /** Any domain of this tenant may have changed, appeared or gone. */
  z.object({ tenant: z.string() }),
  z.object({ purge }),
]);

export const changesResponse = z.object({
  /** Opaque; sent with the next call. */
  cursor: z.string(),
  /** The changes since the given cursor cannot be listed, so everything cached is suspect. */
  reset: z.boolean(),
  changes: z.array(change),
});

export type Change = z.output<typeof change>;
export type PurgeChange = z.output<typeof purge>;
export type ChangesQuery = z.output<typeof changesQuery>;
export type ChangesResponse = z.output<typeof changesResponse>;
