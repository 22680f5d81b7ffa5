import type { Registry } from 'prom-client';
import { addGauge } from '../../../telemetry/metrics/scraped.ts';
import type { MemoryStore } from './memory-store.ts';

export function measureMemoryStore(registry: Registry, store: MemoryStore): void {
  const help = 'Memory used by cached responses, summed over all processes';
  addGauge(registry, { name: 'lintel_cache_bytes', help }, () => store.bytes);
}
