import type { Address, Item, Placement } from './entries.ts';
import type { Purge } from './purges.ts';

/** How a fetch that others waited for ended. */
export type Outcome =
  /** Look again. */
  | 'done'
  /** It brought nothing for them, and they should go to the origin at once. */
  | 'failed';

export interface Claim extends Address {
  /** The `storedAtMs` of what the asker has, or 0. */
  heldSinceMs: number;
  /** Names the lease. Without one the asker only looks, and neither waits nor leads. */
  lease: string | undefined;
}

export type Verdict =
  /** Later than what the asker has, though not always fresh. */
  | { role: 'take'; item: Item; hasWaited: boolean }
  /** The asker fetches while others wait, and must `deliver`. */
  | { role: 'lead' }
  | { role: 'alone' };

export interface Delivery extends Address {
  lease: string | undefined;
  outcome: Outcome;
  placements: Placement[];
  /** When the origin was asked, in node time. */
  askedAtMs: number;
}

/** What a worker asks of its node, and a node of its fleet. A tier knows nothing of freshness. */
export interface ResponseTier {
  claim(claim: Claim): Promise<Verdict>;
  deliver(delivery: Delivery): Promise<void>;
  /** For purges that the change feed does not bring to every edge. */
  invalidate(purges: Purge[]): Promise<void>;
}
