import type { RouteOrigin } from './route-origin.ts';

/**
 * Smooth weighted round-robin: at each pick every candidate earns its weight, and the richest pays
 * the total. Shares come out exact over a cycle, and a heavy origin gets no long runs.
 */
export class Balancer {
  readonly #accounts: { origin: RouteOrigin; credit: number }[];

  constructor(origins: RouteOrigin[]) {
    this.#accounts = origins
      .filter(({ weight }) => weight > 0)
      .map((origin) => ({ origin, credit: 0 }));
  }

  pick(isCandidate: (origin: RouteOrigin) => boolean): RouteOrigin | undefined {
    let richest: { origin: RouteOrigin; credit: number } | undefined;
    let total = 0;

    for (const account of this.#accounts) {
      if (!isCandidate(account.origin)) continue;

      account.credit += account.origin.weight;
      total += account.origin.weight;
      if (!richest || account.credit > richest.credit) richest = account;
    }

    if (richest) richest.credit -= total;
    return richest?.origin;
  }
}
