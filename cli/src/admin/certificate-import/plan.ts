import type { Domain } from '@lintel/client';
import { UNTRUSTED_ISSUERS } from '@lintel/control-plane/certificates';
import { namesCovering } from '@lintel/shared/names/wildcard';
import type { Outcome } from './outcome.ts';
import type { Candidate } from './read-certificate.ts';
import { superseded } from './read-folder.ts';

/** An upload serves all of an owner's domains that it covers, so it is made to just one of them. */
export interface PlannedUpload {
  candidate: Candidate;
  domain: Domain;
}

interface Plan {
  uploads: PlannedUpload[];
  /** The outcomes that need no upload. */
  rest: Outcome[];
}

/** A domain that a candidate covers, with the best of all the candidates that do. */
interface Match {
  domain: Domain;
  best: Candidate;
}

/** Decides which certificate to upload for which owner. `candidates` must be sorted best first. */
export function planImport(candidates: Candidate[], domains: Domain[]): Plan {
  const byName = Map.groupBy(
    withoutContestedClaims(domains).flatMap((domain) =>
      [...new Set(namesCovering(domain.name))].map((name) => ({ name, domain })),
    ),
    ({ name }) => name,
  );
  const bestFor = new Map<Domain, Candidate>();
  const plan: Plan = { uploads: [], rest: [] };

  for (const candidate of candidates) {
    const { file, names } = candidate;
    const matches = names
      .flatMap((name) => byName.get(name) ?? [])
      .map(({ domain }) => ({ domain, best: bestFor.getOrInsert(domain, candidate) }));

    if (matches.length === 0) {
      const message = `no domain is registered for ${names.join(', ')}`;
      plan.rest.push({ file, names, outcome: 'unregistered', message });
    }

    for (const [tenant, own] of Map.groupBy(matches, ({ domain }) => domain.tenant)) {
      const decision = decide(candidate, own);
      if ('outcome' in decision) plan.rest.push({ ...decision, tenant });
      else plan.uploads.push(decision);
    }
  }
  return plan;
}

/** Anybody can claim a name, so a pending claim gets a private key only if it is the only claim. */
function withoutContestedClaims(domains: Domain[]): Domain[] {
  const claims = Map.groupBy(domains, ({ name }) => name);
  return domains.filter(
    ({ name, progress }) => progress.ownership || claims.get(name)?.length === 1,
  );
}

/** `matches` are the domains of one owner. */
function decide(candidate: Candidate, matches: Match[]): PlannedUpload | Outcome {
  const { file, names } = candidate;

  // The API compares only expiry, so a self-signed certificate would displace a CA's.
  if (candidate.isSelfSigned && matches.some((match) => hasCertificateFromCa(match, candidate))) {
    const message = 'it is self-signed, and one of its domains has a certificate from a CA';
    return { file, names, outcome: 'skipped', message };
  }

  const won = matches.filter(({ best }) => best === candidate);
  if (won.length === 0) return superseded(candidate);

  const needy = won.find(({ domain }) => trustedUntil(domain) < candidate.notAfter);
  return needy ? { candidate, domain: needy.domain } : { file, names, outcome: 'unchanged' };
}

function hasCertificateFromCa({ domain, best }: Match, selfSigned: Candidate): boolean {
  const isServedByOther =
    trustedUntil(domain) > 0 && domain.certificate.issuer !== selfSigned.issuer;
  return isServedByOther || !best.isSelfSigned;
}

/** When the domain's certificate expires, or 0 if it has none that browsers may trust. */
function trustedUntil({ certificate: { issuer, notAfter } }: Domain): number {
  return issuer === null || notAfter === null || UNTRUSTED_ISSUERS.includes(issuer)
    ? 0
    : Date.parse(notAfter);
}
