import * as z from 'zod';

export const MAX_DOMAINS_IN_REPORT = 2000;

const amount = z.int().min(0);

const domainUsage = z.object({
  /** The registered name, which may be a wildcard. */
  domain: z.string().max(253),
  /** As it was when the requests were served. */
  tenant: z.string().max(256).optional(),
  requests: amount,
  /** Of requests' bodies, and of responses' bodies as they were sent. */
  bytesIn: amount,
  bytesOut: amount,
});

/**
 * The body of `POST /usage`. An edge sends one every few seconds, even an empty one, and repeats it
 * until it is answered. A `sequence` that the control plane has seen from `edge.id` is not counted again.
 */
export const usageReport = z.object({
  edge: z.object({
    /** New at each start. */
    id: z.string().max(128),
    hostname: z.string().max(256),
    workers: amount,
  }),
  sequence: amount,
  domains: z.array(domainUsage).max(MAX_DOMAINS_IN_REPORT),
});

export type DomainUsage = z.output<typeof domainUsage>;
export type UsageReport = z.output<typeof usageReport>;
