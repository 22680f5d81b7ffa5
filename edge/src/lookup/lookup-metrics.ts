import type { Registry } from 'prom-client';
import { addCounter, type Sample } from '../telemetry/metrics/scraped.ts';
import { Tally } from '../telemetry/metrics/tally.ts';
import type { LookupKind } from './tier.ts';

const TIERS = ['memory', 'redis', 'control_plane'] as const;

type LookupResult = (typeof TIERS)[number] | 'collapsed' | 'stale';

export type LookupCounts = Record<LookupKind, Tally<LookupResult>>;

/** Each process counts the tiers that it holds, and the sum tells the whole story. */
export function countLookups(registry: Registry): LookupCounts {
  const counts: LookupCounts = { config: new Tally(), certificate: new Tally() };
  const byKind = (result: LookupResult, labels = {}): Sample[] =>
    Object.entries(counts).map(([kind, tally]) => [{ kind, ...labels }, tally.get(result)]);

  addCounter(
    registry,
    {
      name: 'lintel_lookups_total',
      help: 'Look-ups, by the tier that answered',
      labelNames: ['kind', 'tier'],
    },
    () => TIERS.flatMap((tier) => byKind(tier, { tier })),
  );
  addCounter(
    registry,
    {
      name: 'lintel_lookups_collapsed_total',
      help: "Look-ups that shared another's fetch",
      labelNames: ['kind'],
    },
    () => byKind('collapsed'),
  );
  addCounter(
    registry,
    {
      name: 'lintel_lookups_stale_total',
      help: 'Look-ups answered from old state in an outage',
      labelNames: ['kind'],
    },
    () => byKind('stale'),
  );

  return counts;
}
