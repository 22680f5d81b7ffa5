import { isWildcard } from '@lintel/shared/names/wildcard';
import type { Services } from '../api/services.ts';
import { issuedWarningTime, uploadWarningTime } from '../certificates/expiry.ts';
import { findUploads } from '../certificates/uploads.ts';
import type { DomainProblem } from '../store/domain-problems.ts';
import type { CertificateRow, DomainRow, OrderRow, UploadRow } from '../store/schema.ts';
import { isoTime } from '../time.ts';

export const CERTIFICATE_STATUSES = ['none', 'pending', 'issued', 'failed'] as const;

/** How a domain stands for its certificate. */
export interface Standing {
  status: (typeof CERTIFICATE_STATUSES)[number];
  serving: CertificateRow | UploadRow | undefined;
  problems: DomainProblem[];
}

interface Records {
  upload: UploadRow | undefined;
  issued?: CertificateRow | undefined;
  order?: OrderRow | undefined;
}

/** In the order of `domains`, of which there is at least one. */
export async function standingsOf(services: Services, domains: DomainRow[]): Promise<Standing[]> {
  const { db } = services.store;
  const names = domains.map(({ name }) => name);

  const uploads = await findUploads(db, domains, services.now());
  const issued = await db
    .selectFrom('certificates')
    .selectAll()
    .where('name', 'in', names)
    .execute();
  const orders = await db.selectFrom('orders').selectAll().where('name', 'in', names).execute();

  return domains.map(({ name, status }, index) => {
    const upload = uploads[index];
    // The order and the issued certificate are the holder's. A claim is told nothing of them.
    if (status === 'pending') return judge(services, name, { upload });

    const isOwn = (row: { name: string }): boolean => row.name === name;
    return judge(services, name, { upload, issued: issued.find(isOwn), order: orders.find(isOwn) });
  });
}

function judge(services: Services, name: string, { upload, issued, order }: Records): Standing {
  const now = services.now();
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
