import type { MetricsSnapshot } from '@lintel/shared/metrics/process-registry';
import { AggregatorRegistry, type Registry } from 'prom-client';

export interface MetricsSource {
  snapshot(): Promise<MetricsSnapshot>;
}

/**
 * Sums the metrics of the primary and its workers. It keeps each worker's last snapshot, so no
 * counter decreases when a worker dies or responds too slowly.
 */
export class SummedMetrics {
  readonly #own: Registry[];
  readonly #latest = new Map<MetricsSource, MetricsSnapshot>();
  #retired: MetricsSnapshot = [];

  constructor(own: Registry[]) {
    this.#own = own;
  }

  async render(sources: MetricsSource[]): Promise<string> {
    await Promise.allSettled(
      sources.map(async (source) => this.#latest.set(source, await source.snapshot())),
    );

    for (const [source, snapshot] of this.#latest) {
      if (sources.includes(source)) continue;

      this.#latest.delete(source);
      const totals = snapshot.filter(({ type }) => `${type}` !== 'gauge');
      this.#retired = await AggregatorRegistry.aggregate([
        this.#retired,
        totals,
      ]).getMetricsAsJSON();
    }

    const own = await Promise.all(this.#own.map((registry) => registry.getMetricsAsJSON()));
    const all = [...own, ...this.#latest.values(), this.#retired];
    return AggregatorRegistry.aggregate(all).metrics();
  }
}
