import { listenerSettings, proxyProtocol } from '@lintel/shared/core/connectors/connector-settings';
import { count, port, seconds } from '@lintel/shared/input/fields';
import * as z from 'zod';

const limits = z.strictObject({
  maxConnections: count
    .max(10_000)
    .default(1000)
    .describe('Maximum open TCP connections; the network that has the most loses its oldest'),
  responsesPerSec: count
    .default(100)
    .describe('Similar UDP responses per second to one network; a burst may be twice as large'),
  slip: z
    .int()
    .min(0)
    .max(10)
    .default(2)
    .describe('Of this many rate-limited responses, one is sent truncated; 0 drops them all'),
  lookupsPerSec: count
    .default(200)
    .describe('TXT look-ups per second at the control plane, for UDP and again for TCP'),
});

const timeouts = z.strictObject({
  idleSec: seconds.default(10).describe('Timeout for a TCP connection to complete its next query'),
});

export const dnsSettings = z.strictObject({
  type: z.literal('dns'),
  port: port.default(53),
  ...listenerSettings,
  limits: limits.prefault({}),
  timeouts: timeouts.prefault({}),
  proxyProtocol: proxyProtocol.optional(),
});

export type DnsSettings = z.output<typeof dnsSettings>;
