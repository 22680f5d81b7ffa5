import { isWildcard } from '@lintel/shared/names/wildcard';
import type { DomainProblem } from '../domains/problem.ts';
import { findOrder } from '../orders/schedule.ts';
import type { Services } from '../services.ts';
import type { CertificateRow, DomainRow, OrderRow, UploadRow } from '../store/schema.ts';
import { isoTime } from '../time.ts';
import { issuedWarningTime, uploadWarningTime } from './expiry.ts';
import { findCertificate } from './issued.ts';
import { findUpload } from './uploads.ts';

export const CERTIFICATE_STATUSES = ['none', 'pending', 'issued', 'failed'] as const;

/** How a domain stands for its certificate. */
export interface Standing {
  status: (typeof CERTIFICATE_STATUSES)[number];
  serving: CertificateRow | UploadRow | undefined;
  problems: DomainProblem[];
}

export async function standingOf(services: Services, domain: DomainRow): Promise<Standing> {
  const { db } = services.store;
  const { name, owner } = domain;
  const now = services.now();

  // The order and the issued certificate are the holder's. A claim is told nothing of them.
  const isHolder = domain.status !== 'pending';
  const upload = await findUpload(db, owner, name, now);
  const issued = isHolder ? await findCertificate(db, name) : undefined;
  const order = isHolder ? await findOrder(db, name) : undefined;

  const serving = [upload, issued].find((candidate) => candidate && candidate.notAfter > now);
  const needsUpload = !serving && isWildcard(name) && !services.localIssuer;
  const isOrderMoot = serving && isUpload(serving) && !order?.isForced;
  const ofOrder: DomainProblem[] = order && !isOrderMoot ? JSON.parse(order.problems) : [];

  const problems = [
    expiryProblem(serving ?? upload ?? issued, now),
    needsUpload ? wildcardProblem(name) : undefined,
    ...ofOrder,
  ].filter((problem) => problem !== undefined);

  const status = serving ? 'issued' : statusWithout(needsUpload ? undefined : order);
  return { status, serving, problems };
}

export function isUpload(certificate: CertificateRow | UploadRow): certificate is UploadRow {
  return 'owner' in certificate;
}

function statusWithout(order: OrderRow | undefined): Standing['status'] {
  if (!order) return 'none';
  return order.status === 'failed' ? 'failed' : 'pending';
}

function expiryProblem(
  certificate: CertificateRow | UploadRow | undefined,
  now: number,
): DomainProblem | undefined {
  if (!certificate) return undefined;

  const warningTime = isUpload(certificate) ? uploadWarningTime : issuedWarningTime;
  if (now < warningTime(certificate)) return undefined;

  const date = isoTime(certificate.notAfter);
  const advice = isUpload(certificate) ? 'Upload a new one.' : 'It could not be renewed so far.';
  return certificate.notAfter > now
    ? { code: 'certificate_expiring', message: `The certificate expires on ${date}. ${advice}` }
    : { code: 'certificate_expired', message: `The certificate expired on ${date}. ${advice}` };
}

function wildcardProblem(name: string): DomainProblem {
  return {
    code: 'wildcard_needs_upload',
    message: `We cannot order a certificate for a wildcard. Upload one that covers ${name}.`,
  };
}
