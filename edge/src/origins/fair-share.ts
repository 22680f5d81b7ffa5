/** A site may hold this many places for each one that is still free. */
const PLACES_PER_FREE_PLACE = 4;

/**
 * A fixed number of places, shared by sites so that none can take them all. One site alone gets
 * four fifths, a second beside it four fifths of the rest, and a site that holds none may always
 * have one while any is free. Switches share their buffers by this rule ("dynamic threshold").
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

  tryTake(site: string): boolean {
    const heldAfter = (this.#heldBySite.get(site) ?? 0) + 1;
    const freeAfter = this.#capacity - this.#held - 1;
    if (freeAfter < 0 || (heldAfter > 1 && heldAfter > PLACES_PER_FREE_PLACE * freeAfter)) {
      return false;
    }

    this.#heldBySite.set(site, heldAfter);
    this.#held++;
    return true;
  }

  giveBack(site: string): void {
    const heldAfter = (this.#heldBySite.get(site) ?? 0) - 1;

    if (heldAfter > 0) this.#heldBySite.set(site, heldAfter);
    else this.#heldBySite.delete(site);
    this.#held--;
  }
}
