import { count, port, seconds } from '@lintel/shared/input/fields';
import { network } from '@lintel/shared/net/networks';
import * as z from 'zod';

const limits = z.strictObject({
  maxConnections: count
    .max(100_000)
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

const proxyProtocol = z.strictObject({
  from: z.array(network).describe('Peers whose PROXY header (v1 or v2) is read'),
});

export const dnsSettings = z.strictObject({
  type: z.literal('dns'),
  port: port.default(53),
  host: z.string().min(1).optional().describe('Default: every interface, IPv4 and IPv6'),
  ipv6Only: z.boolean().optional().describe('Stops a connector on :: from also accepting IPv4'),
  limits: limits.prefault({}),
  timeouts: timeouts.prefault({}),
  proxyProtocol: proxyProtocol.optional(),
});

export type DnsSettings = z.output<typeof dnsSettings>;
