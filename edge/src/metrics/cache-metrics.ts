import type { Registry } from 'prom-client';
import type { Shelf } from '../cache/shelf.ts';
import { addCounter, addGauge, samplesOf } from './scraped.ts';
import type { Tally } from './tally.ts';

export function countCacheResults(registry: Registry, results: Tally<string>): void {
  const help = 'Requests on cached routes, by what the response cache did';
  addCounter(registry, { name: 'lintel_cache_requests_total', help, labelNames: ['result'] }, () =>
    samplesOf(results, 'result'),
  );
}

export function measureShelf(registry: Registry, shelf: Shelf): void {
  const help = 'Memory that stored responses take, over all processes';
  addGauge(registry, { name: 'lintel_cache_bytes', help }, () => shelf.bytes);
}
