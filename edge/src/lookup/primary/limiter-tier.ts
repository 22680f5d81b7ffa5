import { LRUCache } from 'lru-cache';
import type { LookupRequest, LookupResult, LookupTier } from '../tier.ts';
import type { UnknownNameLimiter } from './unknown-name-limiter.ts';

const MAX_EXEMPT_NAMES = 10_000;
const EXEMPTION_MS = 60_000;

/** Applies the unknown-name limiter to look-ups for names that no earlier tier has an entry for. */
export class LimiterTier implements LookupTier {
  readonly #next: LookupTier;
  readonly #limiter: UnknownNameLimiter;
  readonly #exempt = new LRUCache<string, true>({ max: MAX_EXEMPT_NAMES, ttl: EXEMPTION_MS });

  constructor(next: LookupTier, limiter: UnknownNameLimiter) {
    this.#next = next;
    this.#limiter = limiter;
  }

  async lookUp(request: LookupRequest): Promise<LookupResult> {
    if (request.isKnown || this.#exempt.has(request.name)) return this.#next.lookUp(request);

    const fetchedAtMs = Date.now();
    const permit = await this.#limiter.acquire(request.name);
    if (permit === 'unknown') return { text: undefined, fetchedAtMs, isStale: false };

    const result = await this.#next.lookUp(request);
    const exists = result.text !== undefined || result.notReadyDomain === request.name;
    if (exists) this.#limiter.refund(permit);
    return result;
  }

  /** Exempts names that the change feed has just listed, because they are no part of a flood. */
  exempt(names: string[]): void {
    for (const name of names) this.#exempt.set(name, true);
  }
}
