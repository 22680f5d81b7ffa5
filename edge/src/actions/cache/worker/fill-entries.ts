import { HeaderList } from '@lintel/shared/core/exchange/header-list';
import type { CacheEntry, CacheKey, StoredResponse, VariantEntry } from '../store/entries.ts';
import type { CacheRequest } from './cache-request.ts';
import { varyingNames } from './storage-policy.ts';

/** A request's cache key, and the entry that this worker has for it. */
export interface KeyedEntry extends CacheKey {
  entry: CacheEntry | undefined;
}

const VARIES_LIFETIME_MS = 86_400_000;

/** Returns the entries to store for a response: itself and, if it has `Vary`, a `varies` entry. */
export function responseEntries(response: StoredResponse, request: CacheRequest): VariantEntry[] {
  const names = varyingNames(HeaderList.fromRawUnchecked(response.fields));
  if (names.length === 0) return [[request.baseVariant, response]];

  const { storedAtMs } = response;
  const expiresAtMs = Math.max(response.expiresAtMs, storedAtMs + VARIES_LIFETIME_MS);
  return [
    [request.variantFor(names), response],
    [request.baseVariant, { kind: 'varies', names, storedAtMs, expiresAtMs }],
  ];
}

/** Returns a hit-for-pass marker for an uncacheable response. It never replaces a fresh one. */
export function passEntries({ variant, entry }: KeyedEntry, lifetimeMs: number): VariantEntry[] {
  const storedAtMs = Date.now();
  if (entry?.kind === 'response' && entry.staleAtMs > storedAtMs) return [];

  return [[variant, { kind: 'pass', storedAtMs, expiresAtMs: storedAtMs + lifetimeMs }]];
}

/**
 * Whether a request should wait for another request's fill. It should not if the last response was
 * uncacheable or stale on arrival, because the next one is unlikely to be reusable either.
 */
export function isWorthWaiting(entry: CacheEntry | undefined): boolean {
  if (entry?.kind !== 'response') return entry?.kind !== 'pass';
  return entry.staleAtMs + entry.whileRevalidatingMs > entry.storedAtMs;
}
