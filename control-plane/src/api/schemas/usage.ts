import * as z from 'zod';
import { component } from './components.ts';
import { domainName, tenantId, time } from './fields.ts';

const instant = z
  .union([z.iso.datetime({ offset: true }), z.iso.date()], 'must be an ISO 8601 date or time')
  .transform((text) => Date.parse(text))
  .refine((epochMs) => epochMs >= 0 && epochMs < Date.UTC(9999), 'must be from 1970 to 9998');

export const usageQuery = z.strictObject({
  tenant: tenantId.optional(),
  domain: domainName
    .optional()
    .describe("The domain's name as it was registered; it may have been removed since"),
  from: instant.optional().describe('The start of the period; default: 24 intervals before `to`'),
  to: instant.optional().describe('The end of the period, exclusive; default: now'),
  interval: z
    .enum(['hour', 'day'])
    .default('hour')
    .describe('The time that each point covers; days are in UTC'),
});

const amounts = z.object({
  requests: z.number(),
  bytesIn: z.number().describe('The bytes in request bodies'),
  bytesOut: z.number().describe('The bytes in response bodies, as they were sent'),
});

export const usage = component(
  'Usage',
  z.object({
    from: time,
    to: time,
    total: amounts,
    series: z.array(amounts.extend({ start: time })).describe('The usage in each interval'),
  }),
);

export const edgeNode = component(
  'EdgeNode',
  z.object({
    id: z.string().describe("The node's id, which changes each time it starts"),
    hostname: z.string(),
    workers: z.int(),
    firstSeenAt: time,
    lastSeenAt: time,
  }),
);

export type Usage = z.output<typeof usage>;
export type EdgeNode = z.output<typeof edgeNode>;
