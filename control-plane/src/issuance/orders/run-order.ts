import { isWildcard } from '@lintel/shared/names/wildcard';
import type { Services } from '../../api/services.ts';
import { takeoverTime } from '../../certificates/expiry.ts';
import { findCertificate } from '../../certificates/issued.ts';
import { findUpload } from '../../certificates/uploads.ts';
import { findHolder, statusOf } from '../../domains/find-domains.ts';
import type { CertificateRow, DomainRow, OrderRow } from '../../store/schema.ts';
import { findTenant } from '../../tenants/tenants.ts';
import { DAY_MS } from '../../time.ts';
import { ensureLocalCertificate, signLocally } from '../issuers/local/local-issuer.ts';
import { followOrder } from './follow-order.ts';
import type { Lease } from './lease.ts';
import { placeOrder } from './place-order.ts';
import { takeRenewalAdvice } from './renewal-advice.ts';
import { CLEAN_SLATE, isStopgap } from './schedule.ts';

/**
 * Takes one look at an order: works out from the database what its name needs now, does one step
 * of that, and says when to look again. Every path ends the lease.
 */
export async function runOrder(services: Services, lease: Lease): Promise<void> {
  const { db } = services.store;
  const { name, placement, isForced } = lease.order;

  // An order that is open at a CA has been paid for, and is finished even if its domain has gone.
  if (placement !== null) return followOrder(services, lease);

  const domain = await findHolder(db, name);
  if (!domain) return closeOrder(lease);

  if (statusOf(domain, await findTenant(db, domain.owner)) !== 'active') {
    return lease.release(({ now }) => ({ status: 'blocked', dueAt: now + DAY_MS, problems: '[]' }));
  }

  const upload = await findUpload(db, domain.owner, name, services.now());
  if (upload && !isForced && services.now() < takeoverTime(upload)) {
    return lease.release(() => ({ ...restUntil(takeoverTime(upload)), uploadId: upload.id }));
  }

  const stored = await findCertificate(db, name);
  const certificate = stored && (await takeRenewalAdvice(services, lease, stored));
  if (certificate && !isForced && isGood(services, domain, certificate)) {
    return lease.release(() => restUntil(nextLookAt(certificate)));
  }

  const canAskPublicCa = services.publicIssuers.length > 0 && !isWildcard(name);
  if (!canAskPublicCa) return issueLocally(services, lease, domain, certificate);

  await placeOrder(services, lease, domain, certificate);
  if (lease.order.placement !== null) await followOrder(services, lease);
}

function isGood(services: Services, domain: DomainRow, certificate: CertificateRow): boolean {
  const { renewAt, keyType, issuer } = certificate;
  const isFinal = !isStopgap(issuer, services.publicIssuers);

  return isFinal && renewAt > services.now() && keyType === domain.keyType;
}

async function issueLocally(
  services: Services,
  lease: Lease,
  domain: DomainRow,
  current: CertificateRow | undefined,
): Promise<void> {
  const sign = lease.order.isForced ? signLocally : ensureLocalCertificate;
  const certificate = await sign(services, domain, current);

  await lease.release(({ now }) => {
    const times = certificate ? [certificate.renewAt, certificate.notAfter] : [];
    const dueAt = times.find((time) => time > now);

    // Nothing listed can issue for this name. Other settings may, and a start wakes what is blocked.
    return dueAt ? restUntil(dueAt) : { ...restUntil(now + DAY_MS), status: 'blocked' };
  });
}

function closeOrder(lease: Lease): Promise<void> {
  const { name } = lease.order;

  return lease.release(async ({ db, now }) => {
    const isBack = await findHolder(db, name);
    if (!isBack) await db.deleteFrom('orders').where('name', '=', name).execute();
    return { dueAt: now };
  });
}

function nextLookAt({ renewAt, adviceAt }: CertificateRow): number {
  return Math.min(renewAt, adviceAt ?? renewAt);
}

function restUntil(dueAt: number): Partial<OrderRow> {
  return { ...CLEAN_SLATE, status: 'idle', lane: 'renewal', dueAt };
}
