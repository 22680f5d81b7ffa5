import { pickRenewalTime } from '../../certificates/renewal.ts';
import { reasonOf } from '../../outbound/untrusted-text.ts';
import type { CertificateRow } from '../../store/schema.ts';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../time.ts';
import type { RenewalInfo } from '../issuers/issuer.ts';
import type { Lease } from './lease.ts';
import type { OrderContext } from './order-context.ts';

type Schedule = Pick<CertificateRow, 'renewAt' | 'adviceAt'>;

/** How often to fetch renewal information if the CA does not say (RFC 9773 §4.3.2 and §4.3.3). */
const DEFAULT_INTERVAL_MS = 6 * HOUR_MS;

/** Fetches the issuer's renewal window if that is due, and returns the updated certificate. */
export async function refreshRenewalTime(
  { issuers, logger, now }: Pick<OrderContext, 'issuers' | 'logger' | 'now'>,
  lease: Lease,
  certificate: CertificateRow,
): Promise<CertificateRow> {
  const { name, chain, adviceAt, renewAt, notAfter } = certificate;

  const issuer = issuers.public.find((candidate) => candidate.name === certificate.issuer);
  if (!issuer?.getRenewalInfo || notAfter <= now()) return { ...certificate, adviceAt: null };
  if (adviceAt === null || adviceAt > now()) return certificate;

  const schedule = await issuer.getRenewalInfo(chain).then(
    (info) => (info ? scheduleFor(info, certificate, now()) : { renewAt, adviceAt: null }),
    (error) => {
      logger.debug({ domain: name, reason: reasonOf(error) }, 'could not fetch the renewal window');
      return { renewAt, adviceAt: now() + DEFAULT_INTERVAL_MS };
    },
  );

  await lease.write(({ db }) =>
    db
      .updateTable('certificates')
      .set(schedule)
      .where(({ and }) => and({ name, chain }))
      .execute(),
  );
  return { ...certificate, ...schedule };
}

function scheduleFor(info: RenewalInfo, certificate: CertificateRow, now: number): Schedule {
  const { window, retryAfterMs = DEFAULT_INTERVAL_MS } = info;
  const { renewAt, createdAt, notAfter } = certificate;

  // Keep a time that is still in the window. Picking a new one on every fetch would bias renewals
  // towards the start of the window.
  const isInWindow = renewAt >= window.start && renewAt <= window.end;
  return {
    renewAt: isInWindow ? renewAt : pickRenewalTime(window, { start: createdAt, end: notAfter }),
    adviceAt: now + Math.min(Math.max(retryAfterMs, MINUTE_MS), DAY_MS),
  };
}
