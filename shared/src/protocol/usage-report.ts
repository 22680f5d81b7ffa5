import * as z from 'zod';

export const MAX_DOMAINS_IN_REPORT = 2000;

const amount = z.int().min(0);

const domainUsage = z.object({
  /** The registered name, which may be a wildcard. */
  domain: z.string().max(253),
  /** The domain's tenant at the time of the requests. */
  tenant: z.string().max(256).optional(),
  requests: amount,
  /** The sizes of request bodies, and of response bodies as sent (after compression). */
  bytesIn: amount,
  bytesOut: amount,
});

/**
 * The body of `POST /usage`. An edge sends a report every few seconds, even if it is empty, and
 * retries it until it gets a response. The control plane does not count a `sequence` twice for one
 * `edge.id`.
 */
export const usageReport = z.object({
  edge: z.object({
    /** Changes each time the edge starts. */
    id: z.string().max(128),
    hostname: z.string().max(256),
    workers: amount,
  }),
  sequence: amount,
  domains: z.array(domainUsage).max(MAX_DOMAINS_IN_REPORT),
});

export type DomainUsage = z.output<typeof domainUsage>;
export type UsageReport = z.output<typeof usageReport>;
