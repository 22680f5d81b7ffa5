import * as z from 'zod';

export const MAX_SCREENED_NAMES = 1000;

/**
 * The body of `POST /known-names`, and of its answer: those of the names that may be served. An
 * edge that is flooded with made-up names asks about them in batches, and looks up only these.
 */
export const nameList = z.object({ names: z.array(z.string().max(253)).max(MAX_SCREENED_NAMES) });
