// Visits: how an edge tells the control plane that a domain which is not ready has traffic.
//
// An edge reports a visit only if a look-up asked for it, in one of three ways that an edge without
// this feature ignores: `NOT_READY_HEADER` on a 404, `domain.isNotReady` in a config, and
// `FallbackFor` in a certificate.

import * as z from 'zod';

/** On a look-up's 404, it holds the name of the registered domain that may soon serve the host. */
export const NOT_READY_HEADER = 'lintel-not-ready';

/** The body of `POST /visits`. */
export const visitRequest = z.object({
  domain: z
    .string()
    .regex(/^[\w.*-]{1,255}$/)
    .describe('The registered name, which may be a wildcard'),
});

export const VISIT_OUTCOMES = [
  /** No claim to the name is verified. */
  'unverified',
  /** The name has no certificate, or only a fallback, and cannot get one in the next seconds. */
  'blocked',
  /** A certificate is being ordered. The change feed lists the domain when the order ends. */
  'ordering',
  /** The name has a certificate, but is not known to point to the edges. */
  'issued',
  /** The name has a certificate and points to the edges, so its visits need no more reports. */
  'ready',
] as const;

export const visitResponse = z.object({
  outcome: z.enum(VISIT_OUTCOMES),
  temporaryCertificate: z
    .object({ Cert: z.string(), Key: z.string() })
    .optional()
    .describe('Only for the handshakes that had arrived before this request was sent'),
});

export type VisitOutcome = (typeof VISIT_OUTCOMES)[number];
export type VisitResponse = z.output<typeof visitResponse>;
