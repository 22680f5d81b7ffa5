import { type Rate, RateLimiter, TokenBucket } from '@lintel/shared/limits/token-bucket';
import { LRUCache } from 'lru-cache';
import type { DomainKey } from '../../domains/find-domains.ts';
import { OPERATOR } from '../../store/schema.ts';
import { MINUTE_MS, SECOND_MS } from '../../time.ts';

/**
 * An owner has one budget of each kind. Names that are visited again and again in vain, as scanners
 * do, therefore use up only `repeated`, and names that already have a certificate only `served`.
 */
type Budget = 'first' | 'repeated' | 'served';

/** A name whose order is running is not charged to its owner, since the CA's limits bound those. */
export type Charge = 'waiting' | 'served' | 'ordering';

export interface Permit {
  /** Gives the owner's token back, because the visit was not in vain. */
  refund(): void;
}

const PER_NAME: Rate = { perSec: 1, burst: 3 };
/** A CA validates from several places, and each of them may cause a handshake. */
const PER_NAME_ORDERING: Rate = { perSec: 2, burst: 6 };
const PER_TENANT: Rate = { perSec: 5, burst: 20 };
const FOR_OPERATOR: Rate = { perSec: 25, burst: 100 };
/** For names that point here but are held up by something else, such as CAA or their ownership. */
const RECHECKS_PER_NAME: Rate = { perSec: 0.1, burst: 10 };
const RECHECKS_IN_ALL: Rate = { perSec: 20, burst: 100 };
const MAX_OWNER_WAIT_MS = 2 * SECOND_MS;
const REPEAT_WINDOW_MS = MINUTE_MS;
const MAX_KEYS = 50_000;

/** Limits the DNS look-ups and checks that visits cause in this process, by name and by owner. */
export class VisitLimits {
  readonly #names = new RateLimiter(MAX_KEYS);
  readonly #owners = new RateLimiter(MAX_KEYS);
  readonly #rechecks = new TokenBucket();
  readonly #recent = new LRUCache<string, true>({ max: MAX_KEYS, ttl: REPEAT_WINDOW_MS });

  /**
   * Waits for the next permitted look-up. Returns undefined if the owner's budget stays empty.
   * Calls for one name must not overlap, so that at most one waits for each name.
   */
  async acquire({ name, owner }: DomainKey, charge: Charge): Promise<Permit | undefined> {
    if (charge === 'ordering') {
      await take(this.#names, `ordering ${name}`, PER_NAME_ORDERING, Infinity);
      return { refund() {} };
    }

    await take(this.#names, name, PER_NAME, Infinity);

    const key = `${this.#budgetFor(name, charge)} ${owner}`;
    const rate = owner === OPERATOR ? FOR_OPERATOR : PER_TENANT;
    const maxWaitMs = charge === 'waiting' ? MAX_OWNER_WAIT_MS : 0;
    if (!(await take(this.#owners, key, rate, maxWaitMs))) return undefined;

    this.#recent.set(name, true);
    return { refund: () => this.#owners.refund(key, rate) };
  }

  /** Whether to run another full check, which writes, of a claim that is known to point here. */
  permitsRecheck({ name, owner }: DomainKey): boolean {
    const nowMs = performance.now();
    const waitMs = this.#names.take(`recheck ${name} ${owner}`, RECHECKS_PER_NAME, nowMs);
    return waitMs === 0 && this.#rechecks.take(RECHECKS_IN_ALL, nowMs) === 0;
  }

  #budgetFor(name: string, charge: Charge): Budget {
    if (charge === 'served') return 'served';
    return this.#recent.has(name) ? 'repeated' : 'first';
  }
}

async function take(
  limiter: RateLimiter,
  key: string,
  rate: Rate,
  maxWaitMs: number,
): Promise<boolean> {
  const deadlineMs = performance.now() + maxWaitMs;

  for (;;) {
    const waitMs = limiter.take(key, rate, performance.now());
    if (waitMs === 0) return true;
    if (performance.now() + waitMs > deadlineMs) return false;

    await new Promise((resolve) => setTimeout(resolve, Math.ceil(waitMs)));
  }
}
