import type { LookupResult } from './tier.ts';

/** How long a look-up waits for revalidation before it falls back to a stale entry. */
export const REVALIDATION_TIMEOUT_MS = 500;

/**
 * Returns the result of `revalidation`, or of `stale` if it fails or times out. The revalidation
 * continues after a timeout, so that its result can still be cached.
 */
export function withStaleFallback<Value>(
  revalidation: Promise<Value>,
  stale: () => Value,
): Promise<Value> {
  const timeout = Promise.withResolvers<never>();
  const timer = setTimeout(timeout.reject, REVALIDATION_TIMEOUT_MS);

  return Promise.race([revalidation, timeout.promise])
    .catch(stale)
    .finally(() => clearTimeout(timer));
}

export function asStale({ text, notReadyDomain, fetchedAtMs }: LookupResult): LookupResult {
  return { text, notReadyDomain, fetchedAtMs, isStale: true };
}
