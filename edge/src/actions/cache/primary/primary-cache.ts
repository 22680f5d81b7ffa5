import type { EdgeSettings } from '../../../settings/edge-settings.ts';
import { Flights } from '../store/cache-locks.ts';
import type { Claim, Delivery, ResponseTier, Verdict } from '../store/cache-tier.ts';
import { Shelf } from '../store/memory-store.ts';
import { nodeTimeMs, type Purge } from '../store/purges.ts';
import type { FleetResponses } from './redis-cache.ts';

interface NodeResponsesOptions {
  settings: EdgeSettings['cache'];
  fleet: FleetResponses | undefined;
  purgeWorkers(purges: Purge[]): Promise<void>;
}

/** The primary's tier. One of its workers fetches a response, and the others get it from here. */
export class NodeResponses implements ResponseTier {
  readonly shelf: Shelf;

  readonly #flights: Flights;
  readonly #fleet: FleetResponses | undefined;
  readonly #purgeWorkers: NodeResponsesOptions['purgeWorkers'];

  constructor({ settings, fleet, purgeWorkers }: NodeResponsesOptions) {
    this.shelf = new Shelf(settings.maxMemoryBytes);
    this.#flights = new Flights(settings.waitSec * 1000);
    this.#fleet = fleet;
    this.#purgeWorkers = purgeWorkers;

    fleet?.onInvalidation((purges) => this.purgeMemory(purges));
  }

  async claim(claim: Claim): Promise<Verdict> {
    for (let hasWaited = false; ; hasWaited = true) {
      const item = this.shelf.get(claim, Date.now());
      if (item && item.storedAtMs > claim.heldSinceMs) return { role: 'take', item, hasWaited };

      const running = claim.lease && this.#flights.at(claim);
      if (!running) return this.#claimFromFleet(claim);
      if ((await running.landing) === 'failed') return { role: 'alone' };
    }
  }

  async deliver(delivery: Delivery): Promise<void> {
    const { resource, placements, askedAtMs, lease, outcome } = delivery;
    const isKept = placements.length > 0 && this.shelf.put(resource, placements, askedAtMs);
    this.#fleet?.deliver(isKept ? delivery : { ...delivery, placements: [] });

    const flight = this.#flights.at(delivery);
    if (flight?.lease === lease) flight?.land(outcome);
  }

  async invalidate(purges: Purge[]): Promise<void> {
    await Promise.all([this.#fleet?.invalidate(purges), this.purgeMemory(purges)]);
  }

  /** All tiers in one tick. Redis keeps the order of commands, so none can refill another. */
  async purge(purges: Purge[]): Promise<void> {
    await Promise.all([this.#fleet?.purge(purges), this.purgeMemory(purges)]);
  }

  purgeMemory(purges: Purge[]): Promise<void> {
    this.shelf.purge(purges);
    return this.#purgeWorkers(purges);
  }

  /** A worker has died, and another must take over whatever it was fetching. */
  revokeLeasesOf(pid: number | undefined): void {
    for (const flight of this.#flights.all()) {
      if (flight.lease.startsWith(`${pid}:`)) flight.land('done');
    }
  }

  async #claimFromFleet(claim: Claim): Promise<Verdict> {
    const askedAtMs = nodeTimeMs();
    const flight = claim.lease === undefined ? undefined : this.#flights.begin(claim, claim.lease);
    const withoutFleet: Verdict = { role: flight ? 'lead' : 'alone' };
    const verdict = (await this.#fleet?.claim(claim, flight?.landing)) ?? withoutFleet;

    if (verdict.role === 'take') {
      this.shelf.put(claim.resource, [[claim.slot, verdict.item]], askedAtMs);
    }
    if (verdict.role !== 'lead') flight?.land(verdict.role === 'take' ? 'done' : 'failed');
    return verdict;
  }
}
