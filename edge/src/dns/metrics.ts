import type { Registry } from 'prom-client';
import { addCounter, samplesOf } from '../telemetry/metrics/scraped.ts';
import { Tally } from '../telemetry/metrics/tally.ts';
import { TRANSPORTS, type Transport } from './client.ts';
import { RCODES, type Rcode } from './rcodes.ts';

const LIMITS = ['responses', 'lookups', 'connections'] as const;

export interface DnsCounts {
  queries: Record<Transport, Tally<Rcode>>;
  limited: Tally<(typeof LIMITS)[number]>;
}

export function countDnsQueries(registry: Registry): DnsCounts {
  const rcodes = Object.keys(RCODES) as Rcode[];
  const queries = { udp: new Tally(rcodes), tcp: new Tally(rcodes) };
  const limited = new Tally(LIMITS);

  addCounter(
    registry,
    {
      name: 'lintel_dns_queries_total',
      help: 'DNS queries, by their response code',
      labelNames: ['transport', 'rcode'],
    },
    () => TRANSPORTS.flatMap((transport) => samplesOf(queries[transport], 'rcode', { transport })),
  );
  addCounter(
    registry,
    {
      name: 'lintel_dns_limited_total',
      help: 'DNS responses, look-ups and connections that were over their limit',
      labelNames: ['limit'],
    },
    () => samplesOf(limited, 'limit'),
  );

  return { queries, limited };
}
