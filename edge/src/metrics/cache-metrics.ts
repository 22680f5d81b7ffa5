import type { Registry } from 'prom-client';
import type { Shelf } from '../cache/shelf.ts';
import type { ResponseCache } from '../cache/worker/response-cache.ts';
import { addCounter, addGauge, samplesOf } from './scraped.ts';

export function measureCache(registry: Registry, cache: ResponseCache): void {
  const help = 'Requests on cached routes, by what the response cache did';
  addCounter(registry, { name: 'lintel_cache_requests_total', help, labelNames: ['result'] }, () =>
    samplesOf(cache.replies.results, 'result'),
  );
  addGauge(
    registry,
    {
      name: 'lintel_cache_waiting_requests',
      help: 'Requests that wait for a response from the cache',
    },
    () => cache.waiting,
  );
  measureShelf(registry, cache.shelf);
}

export function measureShelf(registry: Registry, shelf: Shelf): void {
  const help = 'Memory that stored responses take, over all processes';
  addGauge(registry, { name: 'lintel_cache_bytes', help }, () => shelf.bytes);
}
