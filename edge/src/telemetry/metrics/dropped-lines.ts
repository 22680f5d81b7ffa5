import type { Registry } from 'prom-client';
import { addCounter } from './scraped.ts';

const METRICS = {
  main: {
    name: 'lintel_log_lines_dropped_total',
    help: 'Log lines that could not be written in time',
  },
  access: {
    name: 'lintel_access_log_lines_dropped_total',
    help: 'Access log lines that could not be written in time',
  },
};

/** A line can be dropped in a worker or in the primary, so both processes register this counter. */
export function countDroppedLines(
  registry: Registry,
  log: keyof typeof METRICS,
  source: { dropped: number },
): void {
  addCounter(registry, METRICS[log], () => [[{}, source.dropped]]);
}
