import type { Registry } from 'prom-client';
import { addCounter, addGauge, samplesOf } from '../../../telemetry/metrics/scraped.ts';
import { measureMemoryStore } from '../store/store-metrics.ts';
import type { ResponseCache } from './response-cache.ts';

export function measureCache(registry: Registry, cache: ResponseCache): void {
  const help = 'Requests on cached routes, by cache result';
  addCounter(registry, { name: 'lintel_cache_requests_total', help, labelNames: ['result'] }, () =>
    samplesOf(cache.responder.results, 'result'),
  );
  addGauge(
    registry,
    {
      name: 'lintel_cache_waiting_requests',
      help: 'Requests that are waiting for a response from the cache',
    },
    () => cache.waiting,
  );
  measureMemoryStore(registry, cache.memory);
}
