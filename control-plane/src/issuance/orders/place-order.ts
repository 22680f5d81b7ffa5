import type { Services } from '../../api/services.ts';
import { generateKey } from '../../certificates/keys.ts';
import type { Diagnosis } from '../../dns/diagnose.ts';
import { findHolder } from '../../domains/find-domains.ts';
import { checkDomain } from '../../lifecycle/domain-checker.ts';
import type { CertificateRow, DomainRow } from '../../store/schema.ts';
import { DAY_MS, SECOND_MS } from '../../time.ts';
import type { PublicIssuer } from '../issuers/issuer.ts';
import { ensureLocalCertificate } from '../issuers/local/local-issuer.ts';
import { admit, refund } from '../rate-limits/pacing.ts';
import { endRound, type Setback, toSetback } from './issuer-failures.ts';
import type { Lease } from './lease.ts';
import { keyPurpose, type Placement } from './order-state.ts';

/**
 * Opens an order at the first issuer that has not had its turn in this round and takes it. The
 * lease goes on if one does, and is released if none does.
 */
export async function placeOrder(
  services: Services,
  lease: Lease,
  domain: DomainRow,
  current: CertificateRow | undefined,
): Promise<void> {
  const setbacks: Setback[] = JSON.parse(lease.order.setbacks);
  const diagnosis = await checkDomain(services, domain);
  const tried = setbacks.map(({ issuer }) => issuer);
  const untried = diagnosis.issuers.filter(({ name }) => !tried.includes(name));

  for (const issuer of untried) {
    const setback = await tryIssuer(services, lease, issuer, { domain, current, setbacks });
    if (!setback) return;
    setbacks.push(setback);
  }

  await ensureLocalCertificate(services, domain, current);
  if (diagnosis.issuers.length === 0) return waitForDns(lease, diagnosis);

  services.logger.warn({ domain: domain.name, setbacks }, 'got no certificate');
  await lease.release((write) => ({
    ...endRound(write, lease.order, domain, current, setbacks),
    lane: current ? 'renewal' : 'new',
  }));
}

async function tryIssuer(
  { cipher, outbound, now }: Services,
  lease: Lease,
  issuer: PublicIssuer,
  round: { domain: DomainRow; current: CertificateRow | undefined; setbacks: Setback[] },
): Promise<Setback | undefined> {
  const { name, keyType } = round.domain;
  const replaced = round.current?.issuer === issuer.name ? round.current.chain : undefined;
  const paced = { issuer, name, isRenewal: replaced !== undefined };

  // This write also proves, just before the CA is asked, that no other process has the order.
  const until = await lease.write((write) => admit(write, paced));
  if (until !== undefined) {
    return { issuer: issuer.name, reason: 'its rate limit is reached', until };
  }

  const key = await generateKey(keyType);
  let reference: string;
  try {
    reference = await issuer.place({ name, key }, replaced);
  } catch (error) {
    if (outbound.isAborted) throw error;

    return lease.write(async (write) => {
      await refund(write, paced);
      return toSetback(write, paced, error);
    });
  }

  const { isRenewal } = paced;
  const placement: Placement = { issuer: issuer.name, reference, isRenewal, placedAt: now() };
  await lease.update(() => ({
    lane: 'placed',
    status: 'working',
    placement: JSON.stringify(placement),
    sealedKey: cipher.encrypt(key, keyPurpose(name)),
    setbacks: JSON.stringify(round.setbacks),
    waits: 0,
  }));
  return undefined;
}

/** The domain's checks go on, and wake the order when one passes. */
function waitForDns(lease: Lease, { startedAt }: Diagnosis): Promise<void> {
  return lease.release(async ({ db, now }) => {
    const domain = await findHolder(db, lease.order.name);
    const isOvertaken = domain?.checkedAt !== startedAt;

    const dueAt = now + (isOvertaken ? SECOND_MS : DAY_MS);
    return { status: 'blocked', setbacks: '[]', problems: '[]', dueAt };
  });
}
