import { pickRenewalTime } from '../../certificates/renewal.ts';
import { reasonOf } from '../../outbound/untrusted-text.ts';
import type { CertificateRow } from '../../store/schema.ts';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../time.ts';
import type { RenewalInfo } from '../issuers/issuer.ts';
import type { Lease } from './lease.ts';
import type { OrderContext } from './order-context.ts';

type Schedule = Pick<CertificateRow, 'renewAt' | 'adviceAt'>;

/** RFC 9773 §4.3.2 and §4.3.3. */
const DEFAULT_INTERVAL_MS = 6 * HOUR_MS;

/** Asks the issuer when to renew, if it is time to ask, and gives the certificate as it then is. */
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
    (advice) => (advice ? follow(advice, certificate, now()) : { renewAt, adviceAt: null }),
    (error) => {
      logger.debug({ domain: name, reason: reasonOf(error) }, 'got no renewal window');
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

function follow(advice: RenewalInfo, certificate: CertificateRow, now: number): Schedule {
  const { window, retryAfterMs = DEFAULT_INTERVAL_MS } = advice;
  const { renewAt, createdAt, notAfter } = certificate;

  // Picking anew at every look would draw renewals to the start of the window.
  const isInWindow = renewAt >= window.start && renewAt <= window.end;
  return {
    renewAt: isInWindow ? renewAt : pickRenewalTime(window, { start: createdAt, end: notAfter }),
    adviceAt: now + Math.min(Math.max(retryAfterMs, MINUTE_MS), DAY_MS),
  };
}
