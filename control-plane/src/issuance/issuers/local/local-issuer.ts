import { X509Certificate } from 'node:crypto';
import type { Services } from '../../../api/services.ts';
import { findCertificate, saveCertificate } from '../../../certificates/issued.ts';
import { LOCAL_ISSUER } from '../../../settings/issuer-presets.ts';
import type { CertificateRow, DomainRow } from '../../../store/schema.ts';

type Subject = Pick<DomainRow, 'name' | 'keyType'>;

/**
 * Signs with the local CA, if it is listed and has something better to offer than `current`, and
 * gives the name's certificate. One that a public CA issued is kept for as long as it is valid.
 */
export async function ensureLocalCertificate(
  services: Services,
  domain: Subject,
  current: CertificateRow | undefined,
): Promise<CertificateRow | undefined> {
  const now = services.now();
  if (!current || current.notAfter <= now) return signLocally(services, domain, current);

  const isStale = current.renewAt <= now || current.keyType !== domain.keyType;
  const isDue = isStale && current.issuer === LOCAL_ISSUER;
  return isDue ? signLocally(services, domain, current) : current;
}

/** Of several callers that set out to replace `current`, the first one's certificate stands. */
export async function signLocally(
  { store, cipher, localIssuer }: Services,
  { name, keyType }: Subject,
  current: CertificateRow | undefined,
): Promise<CertificateRow | undefined> {
  if (!localIssuer) return current;

  const { chain, key } = await localIssuer.issue(name, keyType);
  const issuance = { name, issuer: LOCAL_ISSUER, leaf: new X509Certificate(chain), chain, key };

  return store.write(async (write) => {
    const stored = await findCertificate(write.db, name);
    return stored && stored.chain !== current?.chain
      ? stored
      : saveCertificate(write, cipher, issuance);
  });
}
