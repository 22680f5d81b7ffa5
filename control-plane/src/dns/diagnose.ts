import { isWildcard } from '@lintel/shared/names/wildcard';
import type { Services } from '../api/services.ts';
import { routingRecords } from '../domains/dns-records.ts';
import type { PublicIssuer } from '../issuance/issuers/issuer.ts';
import type { DomainProblem } from '../store/domain-problems.ts';
import type { DomainRow, TenantRow } from '../store/schema.ts';
import { caaPermits, caaProblem, findCaaPolicy } from './caa.ts';
import { isProved, unprovedProblem } from './ownership.ts';
import { probe } from './probe.ts';
import { findRouting, leadsHere, type PointsTo, type Routing } from './routing.ts';
import { lookupFailedProblem, routingProblem } from './routing-problem.ts';

export interface Diagnosis {
  startedAt: number;
  isProved: boolean;
  /** `undefined` if that could not be told, or there is no target to compare with. */
  pointsTo: PointsTo | undefined;
  problems: DomainProblem[];
  /** The public issuers at which an order could pass. */
  issuers: PublicIssuer[];
}

interface Findings {
  problems: DomainProblem[];
  issuers: PublicIssuer[];
}

/** Looks at a domain from outside, as its visitors and a CA will. Changes nothing. */
export async function diagnose(
  services: Services,
  domain: DomainRow,
  tenant: TenantRow | undefined,
): Promise<Diagnosis> {
  const { name } = domain;
  const startedAt = services.now();
  const wanted = routingRecords(services.settings, domain, tenant);
  const needsProof = domain.status === 'pending' && tenant !== undefined;
  const proof = needsProof ? await isProved(services, name, tenant) : true;

  const [routing, caa] = await Promise.all([
    wanted.length > 0 ? traceRouting(services, domain, proof === true) : undefined,
    checkCaa(services, name),
  ]);

  const ofRouting = routing && routingProblem(name, routing, wanted);
  const problems = [
    needsProof && !proof ? unprovedProblem(services.settings, domain, tenant) : undefined,
    ofRouting ?? (proof === undefined ? lookupFailedProblem(name) : undefined),
    ...caa.problems,
  ].filter((problem) => problem !== undefined);

  // When a look-up fails, what was last known stands: a flaky resolver must not stop a renewal.
  const mayPass = !routing || leadsHere(routing.pointsTo ?? domain.pointsTo);
  const issuers = mayPass ? caa.issuers : [];
  return { startedAt, isProved: proof === true, pointsTo: routing?.pointsTo, problems, issuers };
}

async function traceRouting(
  services: Services,
  domain: DomainRow,
  isOwn: boolean,
): Promise<Routing> {
  const host = domain.name.replace('*', 'lintel-check');
  const routing = await findRouting(services, host);

  // A mere claim neither sends requests to a name nor reveals what our resolver knows of it.
  if (!isOwn) return { ...routing, strangers: [] };
  if (routing.pointsTo !== 'elsewhere') return routing;

  const result = await probe(services, host);
  if (result === 'reached') return { ...routing, pointsTo: 'cdn' };

  const mayBeOutage = result === 'no answer' && domain.pointsTo === 'cdn';
  return mayBeOutage ? { ...routing, pointsTo: undefined } : routing;
}

async function checkCaa({ outbound, publicIssuers }: Services, name: string): Promise<Findings> {
  // HTTP challenges cannot prove a wildcard.
  if (isWildcard(name) || publicIssuers.length === 0) return { problems: [], issuers: [] };

  const policy = await findCaaPolicy(outbound.dns, name);
  if (!policy) return { problems: [], issuers: publicIssuers };

  const identities = await Promise.all(publicIssuers.map((issuer) => issuer.caaIdentities()));
  const issuers = publicIssuers.filter((_, index) =>
    caaPermits(policy.records, identities[index] ?? []),
  );

  return {
    issuers,
    problems: issuers.length > 0 ? [] : [caaProblem(policy, identities.flat()[0])],
  };
}
