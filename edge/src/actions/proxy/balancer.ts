import type { RouteOrigin } from './route-origin.ts';

/**
 * Smooth weighted round-robin, as in nginx. Each pick adds every candidate's weight to its credit,
 * chooses the candidate with the most credit, and subtracts the total weight from it. Shares are
 * exact over a cycle, and the picks of a heavy origin are spread out.
 */
export class Balancer {
  readonly #entries: { origin: RouteOrigin; credit: number }[];

  constructor(origins: RouteOrigin[]) {
    this.#entries = origins
      .filter(({ weight }) => weight > 0)
      .map((origin) => ({ origin, credit: 0 }));
  }

  pick(isCandidate: (origin: RouteOrigin) => boolean): RouteOrigin | undefined {
    let best: { origin: RouteOrigin; credit: number } | undefined;
    let total = 0;

    for (const entry of this.#entries) {
      if (!isCandidate(entry.origin)) continue;

      entry.credit += entry.origin.weight;
      total += entry.origin.weight;
      if (!best || entry.credit > best.credit) best = entry;
    }

    if (best) best.credit -= total;
    return best?.origin;
  }
}
