import type { Logger } from '@lintel/shared/logging/logger';
import type { Cipher } from '@lintel/shared/secrets/cipher';
import type { Outbound } from '../../outbound/outbound.ts';
import type { DomainRow } from '../../store/schema.ts';
import type { Store } from '../../store/store.ts';
import type { ChallengeType } from '../../store/stored-values.ts';
import type { DnsHook } from '../dns-hook.ts';
import type { PublicIssuer } from '../issuers/issuer.ts';
import type { Issuers } from '../issuers/issuers.ts';

export interface CheckResult {
  /** The domain's `checkedAt` has this value until a later check is stored. */
  startedAt: number;
  /** The ways in which an order could succeed, in the order in which to try them. */
  validations: readonly { issuer: Pick<PublicIssuer, 'name'>; challenge: ChallengeType }[];
}

/** Checks a domain's DNS before an order is placed, since a CA limits failed validations. */
export interface PreOrderCheck {
  check(domain: DomainRow): Promise<CheckResult>;
}

/** The dependencies for running an order. */
export interface OrderContext {
  store: Store;
  cipher: Cipher;
  issuers: Issuers;
  checker: PreOrderCheck;
  /** Absent if the edges serve the delegation zone, or if there is none. */
  dnsHook?: DnsHook;
  /** The delegation zone, if the edges serve it. */
  edgeZone?: string;
  /** A request that fails after an abort must not be counted as the CA's failure. */
  outbound: Pick<Outbound, 'isAborted' | 'dns'>;
  logger: Logger;
  now: () => number;
}
