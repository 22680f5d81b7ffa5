import { generateKey } from '../../certificates/keys.ts';
import { delegationLabel } from '../../domains/dns-records.ts';
import { findHolder } from '../../domains/find-domains.ts';
import type { CertificateRow, DomainRow } from '../../store/schema.ts';
import type { ChallengeType, IssuerFailure } from '../../store/stored-values.ts';
import { findTenant } from '../../tenants/tenants.ts';
import { SECOND_MS } from '../../time.ts';
import type { PublicIssuer } from '../issuers/issuer.ts';
import { admit, refund } from '../rate-limits/issuer-limits.ts';
import { endRound, recordFailure } from './issuer-failures.ts';
import type { Lease } from './lease.ts';
import type { OrderContext } from './order-context.ts';
import { BLOCKED_RETRY_MS, keyPurpose, roundFailures } from './order-state.ts';

/** One pass through the issuers for a domain. */
interface Round {
  domain: DomainRow;
  current: CertificateRow | undefined;
  failures: IssuerFailure[];
}

/**
 * Tries each issuer and challenge that has not yet failed in this round, until an order is opened.
 * The lease is kept if one is, and is released otherwise.
 */
export async function placeOrder(
  context: OrderContext,
  lease: Lease,
  domain: DomainRow,
  current: CertificateRow | undefined,
): Promise<void> {
  const { issuers, checker, logger } = context;
  const failures = roundFailures(lease.order);

  const { validations, startedAt } = await checker.check(domain);

  for (const { issuer: wanted, challenge } of validations) {
    const issuer = issuers.public.find((candidate) => candidate === wanted);
    if (!issuer || hasFailed(failures, issuer, challenge)) continue;

    const round = { domain, current, failures };
    const failure = await tryIssuer(context, lease, issuer, challenge, round);
    if (!failure) return;
    failures.push(failure);
  }

  await issuers.local.issueIfNeeded(domain, current);
  if (validations.length === 0) return waitForDns(lease, startedAt);

  // Log queries may rely on the field's name.
  logger.warn({ domain: domain.name, setbacks: failures }, 'no issuer issued a certificate');
  await lease.release((write) => endRound(write, lease.order, domain, current, failures));
}

function hasFailed(
  failures: IssuerFailure[],
  { name }: PublicIssuer,
  challenge: ChallengeType,
): boolean {
  return failures.some(
    (failure) => failure.issuer === name && (failure.challenge ?? challenge) === challenge,
  );
}

/** Returns nothing if the issuer opened an order. */
async function tryIssuer(
  { store, cipher, outbound, now }: Pick<OrderContext, 'store' | 'cipher' | 'outbound' | 'now'>,
  lease: Lease,
  issuer: PublicIssuer,
  challenge: ChallengeType,
  { domain, current, failures }: Round,
): Promise<IssuerFailure | undefined> {
  const { name, keyType } = domain;
  const replaced = current?.issuer === issuer.name ? current.chain : undefined;
  const isRenewal = replaced !== undefined;
  const limited = { issuer, name, isRenewal };

  // This write also confirms, just before the request to the CA, that the lease still holds.
  const until = await lease.write((write) => admit(write, limited));
  if (until !== undefined) {
    return { issuer: issuer.name, reason: 'its rate limit has been reached', until };
  }

  const label =
    challenge === 'dns-01'
      ? delegationLabel(domain, await findTenant(store.db, domain.owner))
      : undefined;
  const key = await generateKey(keyType);
  let reference: string;
  try {
    reference = await issuer.place({ name, key }, replaced);
  } catch (error) {
    if (outbound.isAborted) throw error;

    return lease.write(async (write) => {
      await refund(write, limited);
      return recordFailure(write, limited, error);
    });
  }

  const placement = { issuer: issuer.name, reference, isRenewal, placedAt: now() };
  await lease.update(() => ({
    type: 'place',
    placement,
    encryptedKey: cipher.encrypt(key, keyPurpose(name)),
    failures,
    label,
  }));
  return undefined;
}

/** The domain's DNS checks continue, and the first one that passes wakes the order. */
function waitForDns(lease: Lease, checkedAt: number): Promise<void> {
  return lease.release(async ({ db, now }) => {
    // A check that passed during this lease did not wake the order, so run it again soon.
    const hasNewerCheck = (await findHolder(db, lease.order.name))?.checkedAt !== checkedAt;
    return { type: 'dnsNotReady', retryAt: now + (hasNewerCheck ? SECOND_MS : BLOCKED_RETRY_MS) };
  });
}
