import { namesCovering } from '@lintel/shared/names/wildcard';
import type { CertificateResponse, DomainInfo } from '@lintel/shared/protocol/lookup-responses';
import type { SiteConfig } from '@lintel/shared/site/site-config';
import type { Services } from '../api/services.ts';
import { decryptCertificate } from '../certificates/issued.ts';
import { decryptUpload, findUpload } from '../certificates/uploads.ts';
import { findServedCertificate, findServedConfig } from '../domains/find-served.ts';
import { RequestError } from '../request-error.ts';
import { type Database, OPERATOR } from '../store/schema.ts';
import { ensureLocalCertificate } from './issuers/local/local-issuer.ts';

export async function configFor(
  { store, settings }: Services,
  host: string,
): Promise<SiteConfig & { domain: DomainInfo }> {
  const served = await findServedConfig(store.db, host);
  if (!served) throw new RequestError('not_found', `nothing is served for ${host}`);

  const { name, owner, metadata, config, isConfigGuarded } = served;
  if (config === null) throw new RequestError('not_found', `${name} has no config`);

  const { allowedNetworks } = settings.tenants;
  const facts: DomainInfo = {
    name,
    tenant: owner === OPERATOR ? undefined : owner,
    metadata: metadata === '{}' ? undefined : JSON.parse(metadata),
    originGuard: isConfigGuarded ? { allowedNetworks } : undefined,
  };

  return { ...JSON.parse(config), domain: facts };
}

export async function certificateFor(
  services: Services,
  host: string,
): Promise<CertificateResponse> {
  const certificate = await readyCertificate(services, host);

  if (!certificate) throw new RequestError('not_found', `no certificate is served for ${host}`);
  return certificate;
}

/**
 * An upload comes before an issued certificate, and nothing expired is given. The local CA is quick
 * enough to sign while the caller waits, unless a public CA is still to have its turn.
 */
export async function readyCertificate(
  services: Services,
  host: string,
): Promise<CertificateResponse | undefined> {
  const { store, cipher, publicIssuers, now } = services;

  const served = await findServedCertificate(store.db, host);
  if (!served) return undefined;

  const { domain, hasUpload } = served;
  const upload = hasUpload ? await findUpload(store.db, domain.owner, host, now()) : undefined;
  if (upload && upload.notAfter > now()) return decryptUpload(cipher, upload);

  let { issued } = served;
  if (issued || publicIssuers.length === 0) {
    issued = await ensureLocalCertificate(services, domain, issued);
  }

  return issued && issued.notAfter > now() ? decryptCertificate(cipher, issued) : undefined;
}

/** Those of `hosts` that are held, by their own name or by a wildcard. */
export async function screenHosts(db: Database, hosts: string[]): Promise<string[]> {
  if (hosts.length === 0) return [];

  const rows = await db
    .selectFrom('domains')
    .select('name')
    .where('name', 'in', hosts.flatMap(namesCovering))
    .where('status', '<>', 'pending')
    .execute();

  const held = new Set(rows.map(({ name }) => name));
  return hosts.filter((host) => namesCovering(host).some((name) => held.has(name)));
}
