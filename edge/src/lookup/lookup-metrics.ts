import type { Registry } from 'prom-client';
import { addCounter, type Sample, samplesOf } from '../telemetry/metrics/scraped.ts';
import { Tally } from '../telemetry/metrics/tally.ts';
import type { LookupKind } from './tier.ts';

const TIERS = ['memory', 'redis', 'control_plane'] as const;

export type LookupEvent = (typeof TIERS)[number] | 'collapsed' | 'stale';

export type LookupCounts = Record<LookupKind, Tally<LookupEvent>>;

/** Registers the look-up metrics. Each process counts its own tiers, and the primary sums them. */
export function countLookups(registry: Registry): LookupCounts {
  const counts: LookupCounts = { config: new Tally(), certificate: new Tally() };
  const byKind = (event: LookupEvent, labels = {}): Sample[] =>
    Object.entries(counts).map(([kind, tally]) => [{ kind, ...labels }, tally.get(event)]);

  addCounter(
    registry,
    {
      name: 'lintel_lookups_total',
      help: 'Look-ups, by the tier that had the result',
      labelNames: ['kind', 'tier'],
    },
    () => TIERS.flatMap((tier) => byKind(tier, { tier })),
  );
  addCounter(
    registry,
    {
      name: 'lintel_lookups_collapsed_total',
      help: 'Look-ups that waited for a fetch already in progress',
      labelNames: ['kind'],
    },
    () => byKind('collapsed'),
  );
  addCounter(
    registry,
    {
      name: 'lintel_lookups_stale_total',
      help: 'Look-ups served from a stale entry because revalidation failed or timed out',
      labelNames: ['kind'],
    },
    () => byKind('stale'),
  );

  return counts;
}

const HANDSHAKE_WAITS = ['issued', 'temporary', 'blocked', 'timeout', 'overflow'] as const;

/** How the wait of a handshake for a domain that is not ready ended. */
export type HandshakeWait = (typeof HANDSHAKE_WAITS)[number];

export function countHandshakeWaits(registry: Registry): Tally<HandshakeWait> {
  const waits = new Tally(HANDSHAKE_WAITS);

  addCounter(
    registry,
    {
      name: 'lintel_certificate_waits_total',
      help: 'Handshakes that waited for a first certificate, by how the wait ended',
      labelNames: ['result'],
    },
    () => samplesOf(waits, 'result'),
  );
  return waits;
}
