import { isWildcard } from '@lintel/shared/names/wildcard';
import type { Services } from '../api/services.ts';
import { deleteCertificate } from '../certificates/issued.ts';
import type { KeyType } from '../certificates/keys.ts';
import { findUpload, removeUpload } from '../certificates/uploads.ts';
import { forceOrder, wakeOrder } from '../issuance/orders/schedule.ts';
import { RequestError } from '../request-error.ts';
import type { DomainRow } from '../store/schema.ts';
import type { Write } from '../store/store.ts';
import { saveDomain } from './update-domain.ts';

/** Orders a certificate even if the present one is good. The CA's limits still hold. */
export async function requestCertificate(
  write: Write,
  { localIssuer }: Services,
  domain: DomainRow,
  keyType: KeyType = domain.keyType,
): Promise<DomainRow> {
  const { name, owner, status } = domain;

  if (status !== 'active') {
    throw new RequestError('conflict', `${name} is ${status}; its problems say what to do first`);
  }
  if (isWildcard(name) && !localIssuer) {
    throw new RequestError(
      'conflict',
      'a CA cannot validate a wildcard over HTTP; upload a certificate',
    );
  }

  await forceOrder(write, name);
  write.record({ type: 'certificate.requested', owner, domain: name, data: { keyType } });
  return saveDomain(write, domain, { keyType });
}

/** Removes the upload that serves the domain, for all its names, or else the issued certificate. */
export async function removeCertificate(write: Write, domain: DomainRow): Promise<void> {
  const { name, owner, status } = domain;
  const upload = await findUpload(write.db, owner, name, write.now);

  if (upload) {
    await removeUpload(write, upload);
  } else if (status !== 'pending' && (await deleteCertificate(write, name))) {
    await wakeOrder(write, name);
  } else {
    throw new RequestError('not_found', `${name} has no certificate`);
  }

  const data = { source: upload ? 'uploaded' : 'issued' };
  write.record({ type: 'certificate.deleted', owner, domain: name, data });
}
