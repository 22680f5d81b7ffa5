import { z } from 'zod';
import { network } from '../net/networks.ts';
import type { SiteConfig } from '../site/site-config.ts';

/** `GET /domains/:name/cert`: the chain, leaf first, and its private key, both in PEM. */
export interface CertificateAnswer {
  Cert: string;
  Key: string;
}

/** `GET /domains/:name/challenge/:token`: the text to serve. */
export interface ChallengeAnswer {
  Key: string;
}

export const domainFacts = z.object({
  /** The registered name, which is a wildcard where one matched. */
  name: z.string(),
  tenant: z.string().optional(),
  metadata: z.record(z.string(), z.unknown()).optional(),
  /** Present when a tenant chose the origins: they must be public or inside `allowedNetworks`. */
  originGuard: z.object({ allowedNetworks: z.array(network) }).optional(),
});

export type DomainFacts = z.output<typeof domainFacts>;

/** `GET /domains/:name/config`: the site config, and beside it what is known of the domain. */
export type ConfigAnswer = SiteConfig & { domain?: DomainFacts };
