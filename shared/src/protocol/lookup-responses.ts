import * as z from 'zod';
import { network } from '../net/networks.ts';

/** `GET /domains/:name/cert`: the chain, leaf first, and its private key, both in PEM. */
export interface CertificateResponse {
  Cert: string;
  Key: string;
  /** The registered name, if this certificate is served only until a public CA issues one. */
  FallbackFor?: string | undefined;
}

/** `GET /domains/:name/challenge/:token`: the text to serve. */
export interface ChallengeResponse {
  Key: string;
}

/** `GET /domains/:name/config`: the `domain` field that accompanies the site config. */
export const domainInfo = z.object({
  /** The registered name, which is a wildcard if the host matched one. */
  name: z.string(),
  tenant: z.string().optional(),
  metadata: z.record(z.string(), z.unknown()).optional(),
  /** Present when a tenant chose the origins: they must be public or inside `allowedNetworks`. */
  originGuard: z.object({ allowedNetworks: z.array(network) }).optional(),
  /** The domain lacks a certificate, or is not known to point to the edges. See `visits.ts`. */
  isNotReady: z.boolean().optional(),
});

export type DomainInfo = z.output<typeof domainInfo>;
