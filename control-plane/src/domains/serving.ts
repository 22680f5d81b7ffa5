import { namesCovering, wildcardFor } from '@lintel/shared/names/wildcard';
import type { CertificateAnswer, DomainFacts } from '@lintel/shared/protocol/answers';
import type { SiteConfig } from '@lintel/shared/site/site-config';
import { findCertificate, unsealCertificate } from '../certificates/issued.ts';
import { findUpload, unsealUpload } from '../certificates/uploads.ts';
import { ensureLocalCertificate } from '../issuers/local/local-certificate.ts';
import { Refusal } from '../refusal.ts';
import type { Services } from '../services.ts';
import type { Database, DomainRow, TenantRow } from '../store/schema.ts';
import { findTenant } from '../tenants/tenants.ts';
import { effectiveConfig, findHolder, statusOf } from './find-domains.ts';

export async function configFor(
  { store, settings }: Services,
  host: string,
): Promise<SiteConfig & { domain: DomainFacts }> {
  const { domain, tenant } = await requireServing(store.db, host);
  const { config, isConfigGuarded } = effectiveConfig(domain, tenant);
  if (config === null) throw new Refusal('not_found', `${domain.name} has no config`);

  const { allowedNetworks } = settings.tenants;
  const facts: DomainFacts = {
    name: domain.name,
    tenant: tenant?.id,
    metadata: domain.metadata === '{}' ? undefined : JSON.parse(domain.metadata),
    originGuard: isConfigGuarded ? { allowedNetworks } : undefined,
  };

  return { ...JSON.parse(config), domain: facts };
}

export async function certificateFor(services: Services, host: string): Promise<CertificateAnswer> {
  const { domain } = await requireServing(services.store.db, host);
  const certificate = await readyCertificate(services, domain, host);

  if (!certificate) throw new Refusal('not_found', `${host} has no certificate`);
  return certificate;
}

/**
 * An upload comes before an issued certificate, and nothing expired is given. The local CA is quick
 * enough to sign while the caller waits, unless a public CA is still to have its turn.
 */
export async function readyCertificate(
  services: Services,
  domain: DomainRow,
  host: string,
): Promise<CertificateAnswer | undefined> {
  const { store, sealer, publicIssuers, now } = services;

  const upload = await findUpload(store.db, domain.owner, host, now());
  if (upload && upload.notAfter > now()) return unsealUpload(sealer, upload);

  let issued = await findCertificate(store.db, domain.name);
  if (issued || publicIssuers.length === 0) {
    issued = await ensureLocalCertificate(services, domain, issued);
  }

  return issued && issued.notAfter > now() ? unsealCertificate(sealer, issued) : undefined;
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

/** An exact name wins over a wildcard, even when it is suspended and so serves nothing. */
async function requireServing(
  db: Database,
  host: string,
): Promise<{ domain: DomainRow; tenant: TenantRow | undefined }> {
  const domain = (await findHolder(db, host)) ?? (await findHolder(db, wildcardFor(host) ?? ''));
  const tenant = domain && (await findTenant(db, domain.owner));

  if (domain && statusOf(domain, tenant) !== 'suspended') return { domain, tenant };
  throw new Refusal('not_found', `nothing is served for ${host}`);
}
