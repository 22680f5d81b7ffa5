import { HeaderList } from '@lintel/shared/core/exchange/header-list';
import type { Address, Item, Placement, StoredResponse } from '../store/entries.ts';
import type { CacheRequest } from './cache-request.ts';
import { varyingNames } from './storage-policy.ts';

/** Where a request's response belongs, and what this worker has there. */
export interface Place extends Address {
  item: Item | undefined;
}

const VARIES_LIFETIME_MS = 86_400_000;

export function placeResponse(response: StoredResponse, request: CacheRequest): Placement[] {
  const names = varyingNames(HeaderList.fromRawUnchecked(response.fields));
  if (names.length === 0) return [[request.firstSlot, response]];

  const { storedAtMs } = response;
  const expiresAtMs = Math.max(response.expiresAtMs, storedAtMs + VARIES_LIFETIME_MS);
  return [
    [request.slotFor(names), response],
    [request.firstSlot, { kind: 'varies', names, storedAtMs, expiresAtMs }],
  ];
}

/** Notes that an answer could not be stored. That never ousts a response which is still fresh. */
export function placePass({ slot, item }: Place, lifetimeMs: number): Placement[] {
  const storedAtMs = Date.now();
  if (item?.kind === 'response' && item.staleAtMs > storedAtMs) return [];

  return [[slot, { kind: 'pass', storedAtMs, expiresAtMs: storedAtMs + lifetimeMs }]];
}

/** Not where the last answer was of no use to anybody but the client that asked for it. */
export function isWorthWaiting(item: Item | undefined): boolean {
  if (item?.kind !== 'response') return item?.kind !== 'pass';
  return item.staleAtMs + item.whileRevalidatingMs > item.storedAtMs;
}
