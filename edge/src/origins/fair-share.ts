/** A site may hold this many permits for each permit that is still free. */
const MAX_HELD_PER_FREE_PERMIT = 4;

/**
 * A fixed number of permits, shared so that no site can take them all. A single site can get 80%,
 * and the more other sites hold, the less each can get. A site that holds none can always get one
 * while any is free. Network switches share buffers by this rule, called "dynamic threshold".
 */
export class FairShare {
  readonly #capacity: number;
  readonly #heldBySite = new Map<string, number>();
  #held = 0;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  get held(): number {
    return this.#held;
  }

  get isFull(): boolean {
    return this.#held >= this.#capacity;
  }

  tryAcquire(site: string): boolean {
    const heldAfter = (this.#heldBySite.get(site) ?? 0) + 1;
    const freeAfter = this.#capacity - this.#held - 1;
    if (freeAfter < 0 || (heldAfter > 1 && heldAfter > MAX_HELD_PER_FREE_PERMIT * freeAfter)) {
      return false;
    }

    this.#heldBySite.set(site, heldAfter);
    this.#held++;
    return true;
  }

  release(site: string): void {
    const heldAfter = (this.#heldBySite.get(site) ?? 0) - 1;

    if (heldAfter > 0) this.#heldBySite.set(site, heldAfter);
    else this.#heldBySite.delete(site);
    this.#held--;
  }
}
