import * as z from 'zod';

export const MAX_SCREENED_NAMES = 1000;

/**
 * The request and response body of `POST /known-names`. The response lists those of the names that
 * may be served. An edge that is flooded with unknown names checks them in batches this way, and
 * looks up only the ones that exist.
 */
export const nameList = z.object({ names: z.array(z.string().max(253)).max(MAX_SCREENED_NAMES) });
