import { collectDefaultMetrics, Registry } from 'prom-client';

export type MetricsSnapshot = Awaited<ReturnType<Registry['getMetricsAsJSON']>>;

/** A registry that starts with this process's CPU, memory and event-loop metrics. */
export function createProcessRegistry(): Registry {
  const register = new Registry();
  collectDefaultMetrics({ register, eventLoopMonitoringPrecision: 100 });

  // These metrics are expensive, because they walk every open socket at each scrape.
  for (const kind of ['handles', 'requests', 'resources']) {
    register.removeSingleMetric(`nodejs_active_${kind}`);
    register.removeSingleMetric(`nodejs_active_${kind}_total`);
  }
  return register;
}
