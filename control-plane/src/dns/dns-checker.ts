import { isWildcard } from '@lintel/shared/names/wildcard';
import type { DnsRecord, Targets } from '../domains/dns-records.ts';
import { certificateRecord, describeRecords, routingRecords } from '../domains/dns-records.ts';
import { baseOf } from '../domains/names.ts';
import type { DnsView } from '../outbound/dns-view.ts';
import type { DomainProblem } from '../store/domain-problems.ts';
import type { DomainRow, TenantRow } from '../store/schema.ts';
import type { ChallengeType, PointsTo } from '../store/stored-values.ts';
import { caaPermits, caaProblem, findCaaPolicy } from './caa.ts';
import { findForeignChallenge, isDelegated, missingDelegationProblem } from './delegation.ts';
import { unverifiedProblem, verifyOwnership } from './ownership.ts';
import type { Prober } from './prober.ts';
import type { Routing } from './routing.ts';
import { findRouting, pointsToEdges } from './routing.ts';
import { lookupFailedProblem, routingProblem } from './routing-problem.ts';

/** The result of one DNS check. */
export interface Diagnosis {
  /** Ownership is verified, or needs no verification. */
  isVerified: boolean;
  /** `undefined` if a look-up failed, or if the settings name no target to compare with. */
  pointsTo: PointsTo | undefined;
  problems: DomainProblem[];
  /** The ways in which an order could succeed, in the order in which to try them. */
  validations: readonly Validation[];
}

export interface Validation {
  issuer: CaaIssuer;
  challenge: ChallengeType;
}

/** What a check needs to know about a public issuer. */
export interface CaaIssuer {
  readonly name: string;
  readonly challenges: readonly ChallengeType[];
  /** The names by which CAA records allow this CA. Empty if they are not known. Never throws. */
  caaIdentities(): Promise<string[]>;
}

interface DnsCheckerOptions {
  dns: DnsView;
  prober: Prober;
  targets: Targets;
  issuers: readonly CaaIssuer[];
}

/** Checks a domain from outside, as its visitors and a CA will see it. It changes nothing. */
export class DnsChecker {
  readonly #options: DnsCheckerOptions;

  constructor(options: DnsCheckerOptions) {
    this.#options = options;
  }

  async diagnose(domain: DomainRow, tenant: TenantRow | undefined): Promise<Diagnosis> {
    const { dns, targets } = this.#options;
    const { name } = domain;

    const wanted = routingRecords(targets, domain, tenant);
    const record = certificateRecord(targets, domain, tenant);
    const delegated = record ? await isDelegated(dns, record) : false;

    const needsVerification = domain.status === 'pending' && !delegated;
    const verified = needsVerification ? await verifyOwnership(dns, targets, domain, tenant) : true;
    const routing =
      wanted.length > 0 ? await this.#checkRouting(domain, verified === true) : undefined;

    // If a look-up fails, the last known result is used, so that a flaky resolver stops no renewal.
    const pointsTo = routing && (routing.pointsTo ?? domain.pointsTo);
    const challenges = usableChallenges(name, pointsTo, delegated === true);
    const caa = await this.#checkCaa(name, challenges);

    const routingIssue = routing && routingProblem(name, routing, wanted);
    const needsRecord = record !== undefined && challenges.length === 0;
    const hasFailedLookup = verified === undefined || (needsRecord && delegated === undefined);
    const problems = [
      verified ? undefined : unverifiedProblem(targets, domain, tenant),
      routingIssue
        ? withMovingAdvice(routingIssue, needsRecord ? record : undefined)
        : hasFailedLookup
          ? lookupFailedProblem(name)
          : undefined,
      needsRecord && delegated === false ? await this.#explainRecord(name, record) : undefined,
      caa.problem,
    ].filter((problem) => problem !== undefined);

    return {
      isVerified: verified === true,
      pointsTo: routing?.pointsTo,
      problems,
      validations: caa.validations,
    };
  }

  /** Where the name points, from DNS alone. It is undefined if that cannot be told. */
  async findPointsTo(domain: DomainRow): Promise<PointsTo | undefined> {
    const { dns, targets } = this.#options;
    return (await findRouting(dns, targets, domain.name.replace('*', 'lintel-check'))).pointsTo;
  }

  /** Any name but a wildcard can do without the certificate record, once it points to the edges. */
  async #explainRecord(name: string, record: DnsRecord): Promise<DomainProblem | undefined> {
    const { dns, issuers } = this.#options;
    if (!issuers.some(({ challenges }) => challenges.includes('dns-01'))) return undefined;

    const foreign = await findForeignChallenge(dns, record);
    return foreign ?? (isWildcard(name) ? missingDelegationProblem(name, record) : undefined);
  }

  async #checkRouting(domain: DomainRow, isVerified: boolean): Promise<Routing> {
    const { dns, targets, prober } = this.#options;
    const host = domain.name.replace('*', 'lintel-check');
    const routing = await findRouting(dns, targets, host);

    // An unverified claim must not cause requests to a name, or reveal what our resolver knows of
    // it.
    if (!isVerified) return { ...routing, otherTargets: [] };
    if (routing.pointsTo !== 'elsewhere') return routing;

    const result = await prober.probe(host);
    if (result === 'reached an edge') return { ...routing, pointsTo: 'cdn' };

    const mayBeCdnOutage = result === 'no response' && domain.pointsTo === 'cdn';
    return mayBeCdnOutage ? { ...routing, pointsTo: undefined } : routing;
  }

  /**
   * Returns the validations with one of the `usable` challenges that CAA allows. A problem is
   * reported even before any challenge is usable, so that the customer can fix everything at once.
   */
  async #checkCaa(
    name: string,
    usable: ChallengeType[],
  ): Promise<{ validations: Validation[]; problem?: DomainProblem }> {
    const { dns, issuers, targets } = this.#options;

    const challenges =
      usable.length > 0 ? usable : usableChallenges(name, 'here', Boolean(targets.delegation));
    const offered = issuers.flatMap((issuer) =>
      challenges
        .filter((challenge) => issuer.challenges.includes(challenge))
        .map((challenge) => ({ issuer, challenge })),
    );
    const ifUsable = (validations: Validation[]): Validation[] =>
      usable.length > 0 ? validations : [];

    const policy = offered.length > 0 ? await findCaaPolicy(dns, baseOf(name)) : undefined;
    if (!policy) return { validations: ifUsable(offered) };

    const identities = await Promise.all(offered.map(({ issuer }) => issuer.caaIdentities()));
    const permitted = offered.filter(({ challenge }, index) =>
      caaPermits(policy.records, identities[index] ?? [], {
        isWildcard: isWildcard(name),
        challenge,
      }),
    );

    if (permitted.length > 0) return { validations: ifUsable(permitted) };
    return { validations: [], problem: caaProblem(policy, identities.flat()[0], isWildcard(name)) };
  }
}

/**
 * The challenges that could succeed, the more reliable one first. `pointsTo` is `undefined` if the
 * settings name no target, and the name is then assumed to point to the edges.
 */
function usableChallenges(
  name: string,
  pointsTo: PointsTo | null | undefined,
  isDelegated: boolean,
): ChallengeType[] {
  const reachesEdges = pointsTo === undefined || pointsToEdges(pointsTo);
  const http = reachesEdges && !isWildcard(name) ? (['http-01'] as const) : [];
  const dns = isDelegated ? (['dns-01'] as const) : [];

  // HTTP-01 depends on less, unless a CDN is in the way.
  return pointsTo === 'here' ? [...http, ...dns] : [...dns, ...http];
}

/** A site that is live elsewhere should get its certificate before its records are replaced. */
function withMovingAdvice(problem: DomainProblem, record: DnsRecord | undefined): DomainProblem {
  if (!record || problem.code !== 'points_elsewhere') return problem;

  const advice = `To move a live site without interruption, first create ${describeRecords([record])}, and wait for the certificate.`;
  return { ...problem, message: `${problem.message} ${advice}` };
}
