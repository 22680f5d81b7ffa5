import type { Diagnosis, DnsChecker } from '../dns/dns-checker.ts';
import { pointsToEdges } from '../dns/routing.ts';
import { findClaim } from '../domains/find-domains.ts';
import { patchDomain } from '../domains/patch-domain.ts';
import type { CheckResult, PreOrderCheck } from '../issuance/orders/order-context.ts';
import { wakeOrderIf } from '../issuance/orders/schedule.ts';
import type { Outbound } from '../outbound/outbound.ts';
import type { DomainProblem } from '../store/domain-problems.ts';
import { needsAttention } from '../store/domain-problems.ts';
import type { DomainRow } from '../store/schema.ts';
import { flag } from '../store/schema.ts';
import type { Store, Write } from '../store/store.ts';
import { findTenant } from '../tenants/tenants.ts';
import { nextCheckAt } from './check-schedule.ts';
import { applyTransition, stateAfter, transitionFor } from './domain-state.ts';
import { freeName } from './takeover.ts';

interface DomainCheckerOptions {
  store: Store;
  dnsChecker: DnsChecker;
  outbound: Pick<Outbound, 'isAborted'>;
  /** False if only pending domains need further checks. See `checksVerifiedNames`. */
  checksVerifiedNames: boolean;
  now: () => number;
}

/** Runs a domain's DNS check, stores the result, and applies the transition that it calls for. */
export class DomainChecker implements PreOrderCheck {
  readonly #options: DomainCheckerOptions;

  constructor(options: DomainCheckerOptions) {
    this.#options = options;
  }

  /** A check that a visitor caused does not lengthen the interval between the scheduled ones. */
  async check(domain: DomainRow, { isVisit = false } = {}): Promise<CheckResult> {
    const { store, dnsChecker, outbound, now } = this.#options;

    const tenant = await findTenant(store.db, domain.owner);
    const startedAt = now();
    const diagnosis = await dnsChecker.diagnose(domain, tenant);
    if (outbound.isAborted) throw new Error('the check was interrupted by a shutdown');

    await store.write(async (write) => {
      const current = await findClaim(write.db, domain);
      // A claim that got a new label meanwhile must not be verified by its earlier records.
      const isSameClaim =
        current?.createdAt === domain.createdAt && current.claimLabel === domain.claimLabel;
      const hasNewerCheck = (current?.checkedAt ?? 0) > startedAt;

      if (!isSameClaim || hasNewerCheck) return;

      await this.#apply(write, current, diagnosis, startedAt, isVisit);
    });

    return { startedAt, validations: diagnosis.validations };
  }

  async #apply(
    write: Write,
    domain: DomainRow,
    diagnosis: Diagnosis,
    startedAt: number,
    isVisit: boolean,
  ): Promise<void> {
    const wanted = transitionFor(domain, diagnosis);
    const taken = wanted === 'verified' ? await freeName(write, domain) : undefined;
    const transition = taken ? undefined : wanted;
    const problems = taken ? [taken, ...diagnosis.problems] : diagnosis.problems;
    const state = stateAfter(domain.status, transition);

    // Messages are not compared, because rotating addresses in them would keep resetting the
    // backoff.
    const isUnchanged = !transition && codesOf(problems) === codesOf(domain.problems);
    const checks = isUnchanged ? domain.checks + (isVisit ? 0 : 1) : 0;
    const isHealthy = state === 'active' && !problems.some(needsAttention);
    const needsMoreChecks = state === 'pending' || this.#options.checksVerifiedNames;

    const checked = await patchDomain(write, domain, {
      problems,
      pointsTo: diagnosis.pointsTo,
      isProbed: flag(diagnosis.isProbed),
      isApex: diagnosis.isApex === undefined ? undefined : flag(diagnosis.isApex),
      resolverStaleAt: diagnosis.isResolverStale ? startedAt : undefined,
      hasArrived: flag(domain.hasArrived === 1 || pointsToEdges(diagnosis.pointsTo)),
      checkedAt: startedAt,
      checks,
      checkAt: needsMoreChecks ? nextCheckAt(isHealthy, checks, write.now) : null,
    });

    if (transition) {
      await applyTransition(write, checked, transition);
    } else if (state === 'active' && diagnosis.validations.length > 0) {
      // A failed order keeps its backoff, except when the name first points to the edges. It has
      // failed only with DNS-01 until then, and visitors need the certificate at once.
      const hasJustArrived = checked.hasArrived > domain.hasArrived;
      await wakeOrderIf(write, domain.name, hasJustArrived ? ['blocked', 'failed'] : ['blocked']);
    }
  }
}

function codesOf(problems: DomainProblem[]): string {
  return problems.map(({ code }) => code).join();
}
