import type { Change } from '@lintel/shared/protocol/change-feed';
import { namedDomains } from '../affected-names.ts';
import type { LookupRequest, LookupResult, LookupTier } from '../tier.ts';
import { isDomainName } from './domain-name.ts';
import type { LimiterTier } from './limiter-tier.ts';
import type { PrimaryMemoryTier } from './primary-memory-tier.ts';
import type { RedisTier } from './redis-tier.ts';

/** The entry to the primary's half of the chain, for workers' look-ups and for the change feed. */
export class PrimaryLookups implements LookupTier {
  readonly #memory: PrimaryMemoryTier;
  readonly #redis: RedisTier | undefined;
  readonly #limiter: LimiterTier;

  constructor(memory: PrimaryMemoryTier, redis: RedisTier | undefined, limiter: LimiterTier) {
    this.#memory = memory;
    this.#redis = redis;
    this.#limiter = limiter;
  }

  async lookUp(request: LookupRequest): Promise<LookupResult> {
    if (isDomainName(request.name)) return this.#memory.lookUp(request);
    return { text: undefined, fetchedAtMs: Date.now(), isStale: false };
  }

  /** Updates the last tier first, so that an earlier tier cannot be refilled with the old state. */
  async applyChanges(changes: Change[]): Promise<void> {
    this.#limiter.exempt(namedDomains(changes));
    await this.#redis?.applyChanges(changes);
    this.#memory.applyChanges(changes);
  }

  /** Marks the primary's memory only. The entries in Redis are marked through `FleetState`. */
  markForRevalidation(): void {
    this.#memory.markForRevalidation();
  }
}
