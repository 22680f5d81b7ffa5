import type { Outcome } from './cache-tier.ts';
import { type Address, addressKey } from './entries.ts';

export interface Flight {
  readonly lease: string;
  readonly landing: Promise<Outcome>;
  /** Only the first call counts. */
  land(outcome: Outcome): void;
}

/** The fetches that others wait for: at most one for each address, and for a bounded time. */
export class Flights {
  readonly #flights = new Map<string, Flight>();
  readonly #maxWaitMs: number;

  constructor(maxWaitMs: number) {
    this.#maxWaitMs = maxWaitMs;
  }

  at(address: Address): Flight | undefined {
    return this.#flights.get(addressKey(address));
  }

  all(): Flight[] {
    return [...this.#flights.values()];
  }

  begin(address: Address, lease: string): Flight {
    const key = addressKey(address);
    const { promise: landing, resolve } = Promise.withResolvers<Outcome>();

    const land = (outcome: Outcome): void => {
      clearTimeout(timer);
      if (this.#flights.get(key) === flight) this.#flights.delete(key);
      resolve(outcome);
    };
    const timer = setTimeout(land, this.#maxWaitMs, 'failed').unref();
    const flight = { lease, landing, land };

    this.#flights.set(key, flight);
    return flight;
  }
}
