import { isWildcard } from '@lintel/shared/names/wildcard';
import type { Targets } from '../domains/dns-records.ts';
import { routingRecords } from '../domains/dns-records.ts';
import type { Dns } from '../outbound/dns.ts';
import type { DomainProblem } from '../store/domain-problems.ts';
import type { DomainRow, TenantRow } from '../store/schema.ts';
import type { PointsTo } from '../store/stored-values.ts';
import { caaPermits, caaProblem, findCaaPolicy } from './caa.ts';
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
  /** Those of the public issuers at which an order could succeed. */
  viableIssuers: readonly CaaIssuer[];
}

/** What a CAA check needs to know about a public issuer. */
export interface CaaIssuer {
  readonly name: string;
  /** The names by which CAA records allow this CA. Empty if they are not known. Never throws. */
  caaIdentities(): Promise<string[]>;
}

interface DnsCheckerOptions {
  dns: Dns;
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
    const needsVerification = domain.status === 'pending' && tenant !== undefined;
    const verified = needsVerification ? await verifyOwnership(dns, targets, name, tenant) : true;

    const [routing, caa] = await Promise.all([
      wanted.length > 0 ? this.#checkRouting(domain, verified === true) : undefined,
      this.#checkCaa(name),
    ]);

    const routingIssue = routing && routingProblem(name, routing, wanted);
    const problems = [
      needsVerification && !verified ? unverifiedProblem(targets, domain, tenant) : undefined,
      routingIssue ?? (verified === undefined ? lookupFailedProblem(name) : undefined),
      caa.problem,
    ].filter((problem) => problem !== undefined);

    // If a look-up fails, the last known result is used, so that a flaky resolver stops no renewal.
    const canValidate = !routing || pointsToEdges(routing.pointsTo ?? domain.pointsTo);
    return {
      isVerified: verified === true,
      pointsTo: routing?.pointsTo,
      problems,
      viableIssuers: canValidate ? caa.permitted : [],
    };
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

  async #checkCaa(
    name: string,
  ): Promise<{ permitted: readonly CaaIssuer[]; problem?: DomainProblem }> {
    const { dns, issuers } = this.#options;

    // A CA cannot validate a wildcard with an HTTP challenge.
    if (isWildcard(name) || issuers.length === 0) return { permitted: [] };

    const policy = await findCaaPolicy(dns, name);
    if (!policy) return { permitted: issuers };

    const identities = await Promise.all(issuers.map((issuer) => issuer.caaIdentities()));
    const permitted = issuers.filter((_, index) =>
      caaPermits(policy.records, identities[index] ?? []),
    );

    if (permitted.length > 0) return { permitted };
    return { permitted, problem: caaProblem(policy, identities.flat()[0]) };
  }
}
