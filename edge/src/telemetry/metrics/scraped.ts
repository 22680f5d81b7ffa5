import { Counter, Gauge, type Registry } from 'prom-client';
import type { Tally } from './tally.ts';

export type Sample = [labels: Record<string, string | number>, value: number];

export interface Description {
  name: string;
  help: string;
  labelNames?: string[];
}

/** Registers a counter whose values are kept elsewhere, and read on each scrape. */
export function addCounter(
  registry: Registry,
  description: Description,
  read: () => Sample[],
): void {
  const counter: Counter = new Counter({
    ...description,
    registers: [registry],
    collect: () => {
      counter.reset();
      for (const [labels, value] of read()) counter.inc(labels, value);
    },
  });
}

export function addGauge(registry: Registry, description: Description, read: () => number): void {
  const gauge: Gauge = new Gauge({
    ...description,
    registers: [registry],
    collect: () => gauge.set(read()),
  });
}

/** Returns one sample for each key of `tally`, with the key as the value of `label`. */
export function samplesOf<Key extends string | number>(
  tally: Tally<Key>,
  label: string,
  labels = {},
): Sample[] {
  return tally.entries().map(([key, count]) => [{ ...labels, [label]: key }, count]);
}
