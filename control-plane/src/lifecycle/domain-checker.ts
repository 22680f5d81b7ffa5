import type { Diagnosis, DnsChecker } from '../dns/dns-checker.ts';
import { pointsToEdges } from '../dns/routing.ts';
import { findClaim, findHolder } from '../domains/find-domains.ts';
import { patchDomain } from '../domains/patch-domain.ts';
import type { CheckResult, PreOrderCheck } from '../issuance/orders/order-context.ts';
import { wakeOrderIfBlocked } from '../issuance/orders/schedule.ts';
import type { Outbound } from '../outbound/outbound.ts';
import type { DomainProblem } from '../store/domain-problems.ts';
import { needsAttention } from '../store/domain-problems.ts';
import type { DomainRow } from '../store/schema.ts';
import { flag } from '../store/schema.ts';
import type { Store, Write } from '../store/store.ts';
import { findTenant } from '../tenants/tenants.ts';
import { nextCheckAt } from './check-schedule.ts';
import {
  applyTransition,
  canBeTakenOver,
  removeDomain,
  stateAfter,
  transitionFor,
} from './domain-state.ts';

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

  async check(domain: DomainRow): Promise<CheckResult> {
    const { store, dnsChecker, outbound, now } = this.#options;

    const tenant = await findTenant(store.db, domain.owner);
    const startedAt = now();
    const diagnosis = await dnsChecker.diagnose(domain, tenant);
    if (outbound.isAborted) throw new Error('the check was interrupted by a shutdown');

    await store.write(async (write) => {
      const current = await findClaim(write.db, domain);
      const isSameClaim = current?.createdAt === domain.createdAt;
      const hasNewerCheck = (current?.checkedAt ?? 0) > startedAt;

      if (isSameClaim && !hasNewerCheck) await this.#apply(write, current, diagnosis, startedAt);
    });

    return { startedAt, validations: diagnosis.validations };
  }

  async #apply(
    write: Write,
    domain: DomainRow,
    diagnosis: Diagnosis,
    startedAt: number,
  ): Promise<void> {
    const wanted = transitionFor(domain, diagnosis);
    const isTaken = wanted === 'verified' && !(await freeName(write, domain.name));
    const transition = isTaken ? undefined : wanted;
    const problems = [...(isTaken ? [takenProblem(domain.name)] : []), ...diagnosis.problems];
    const state = stateAfter(domain.status, transition);

    // Messages are not compared, because rotating addresses in them would keep resetting the
    // backoff.
    const isUnchanged = !transition && codesOf(problems) === codesOf(domain.problems);
    const checks = isUnchanged ? domain.checks + 1 : 0;
    const isHealthy = state === 'active' && !problems.some(needsAttention);
    const needsMoreChecks = state === 'pending' || this.#options.checksVerifiedNames;

    const checked = await patchDomain(write, domain, {
      problems,
      pointsTo: diagnosis.pointsTo,
      hasArrived: flag(domain.hasArrived === 1 || pointsToEdges(diagnosis.pointsTo)),
      checkedAt: startedAt,
      checks,
      checkAt: needsMoreChecks ? nextCheckAt(isHealthy, checks, write.now) : null,
    });

    if (transition) {
      await applyTransition(write, checked, transition);
    } else if (state === 'active' && diagnosis.validations.length > 0) {
      await wakeOrderIfBlocked(write, domain.name);
    }
  }
}

/** Removes the name's holder if it can be taken over, and returns whether the name is then free. */
async function freeName(write: Write, name: string): Promise<boolean> {
  const holder = await findHolder(write.db, name);
  if (!holder) return true;
  if (!canBeTakenOver(holder, await findTenant(write.db, holder.owner))) return false;

  // Webhook receivers have only this text to recognize a takeover by, so it must not change.
  const reason = 'it had moved away, and another tenant proved that it owns it';
  await removeDomain(write, holder, reason);
  return true;
}

function codesOf(problems: DomainProblem[]): string {
  return problems.map(({ code }) => code).join();
}

function takenProblem(name: string): DomainProblem {
  return {
    code: 'name_taken',
    message: `${name} is in use by another account. Remove it there, and it will become active here.`,
  };
}
