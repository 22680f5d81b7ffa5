import type { DomainUsage } from '@lintel/shared/protocol/usage-report';

/** With a control plane that is down for long, further domains go uncounted. */
const MAX_DOMAINS = 200_000;

/** Usage that has not been passed on yet, by domain. */
export class UsageTotals {
  droppedRequests = 0;
  readonly #byDomain = new Map<string, DomainUsage>();

  get size(): number {
    return this.#byDomain.size;
  }

  /** It may keep `usage`, and add to it. */
  add(usage: DomainUsage): void {
    // With the tenant, so that a domain which changes hands is billed to each for its own part.
    const key = usage.tenant === undefined ? usage.domain : `${usage.domain} ${usage.tenant}`;
    const total = this.#byDomain.get(key);

    if (total) {
      total.requests += usage.requests;
      total.bytesIn += usage.bytesIn;
      total.bytesOut += usage.bytesOut;
    } else if (this.size < MAX_DOMAINS) {
      this.#byDomain.set(key, usage);
    } else {
      this.droppedRequests += usage.requests;
    }
  }

  /** Removes and gives the oldest. */
  take(limit = Infinity): DomainUsage[] {
    const taken = [...this.#byDomain.entries().take(limit)];
    for (const [key] of taken) this.#byDomain.delete(key);
    return taken.map(([, usage]) => usage);
  }
}
