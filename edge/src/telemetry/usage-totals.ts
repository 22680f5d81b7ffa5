import type { DomainUsage } from '@lintel/shared/protocol/usage-report';

/** Bounds memory in a long outage of the control plane. Usage of further domains is dropped. */
const MAX_DOMAINS = 200_000;

/** Usage that has not been sent yet, by domain. */
export class UsageTotals {
  droppedRequests = 0;
  readonly #byDomain = new Map<string, DomainUsage>();

  get size(): number {
    return this.#byDomain.size;
  }

  /** Takes ownership of `usage`, and may modify it later. */
  add(usage: DomainUsage): void {
    // The key includes the tenant, so that if a domain moves, each tenant is billed for its part.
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

  /** Removes and returns the totals of up to `limit` domains, oldest first. */
  take(limit = Infinity): DomainUsage[] {
    const taken = [...this.#byDomain.entries().take(limit)];
    for (const [key] of taken) this.#byDomain.delete(key);
    return taken.map(([, usage]) => usage);
  }
}
