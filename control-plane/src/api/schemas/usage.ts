import * as z from 'zod';
import { component } from './components.ts';
import { domainName, tenantId, time } from './fields.ts';

const instant = z
  .union([z.iso.datetime({ offset: true }), z.iso.date()], 'must be an ISO 8601 date or time')
  .transform((text) => Date.parse(text))
  .refine((epochMs) => epochMs >= 0 && epochMs < Date.UTC(9999), 'must be from 1970 to 9998');

export const usageQuery = z.strictObject({
  tenant: tenantId.optional(),
  domain: domainName.optional().describe('As registered; it may since have been removed'),
  from: instant.optional().describe('Default: 24 intervals before `to`'),
  to: instant.optional().describe('Not included; default: now'),
  interval: z.enum(['hour', 'day']).default('hour').describe('Days are in UTC'),
});

const amounts = z.object({
  requests: z.number(),
  bytesIn: z.number().describe("Of requests' bodies"),
  bytesOut: z.number().describe("Of responses' bodies, as they were sent"),
});

export const usage = component(
  'Usage',
  z.object({
    from: time,
    to: time,
    total: amounts,
    series: z.array(amounts.extend({ start: time })).describe('One point for each interval'),
  }),
);

export const edgeNode = component(
  'EdgeNode',
  z.object({
    id: z.string().describe('New at each start'),
    hostname: z.string(),
    workers: z.int(),
    firstSeenAt: time,
    lastSeenAt: time,
  }),
);

export type Usage = z.output<typeof usage>;
export type EdgeNode = z.output<typeof edgeNode>;
