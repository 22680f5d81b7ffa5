import type { Services } from '../api/services.ts';
import { type Diagnosis, diagnose } from '../dns/diagnose.ts';
import { leadsHere } from '../dns/routing.ts';
import { findClaim, findHolder } from '../domains/find-domains.ts';
import { findOrder, wakeOrder } from '../issuance/orders/schedule.ts';
import { type DomainProblem, needsAttention } from '../store/domain-problems.ts';
import { type DomainRow, flag } from '../store/schema.ts';
import type { Write } from '../store/store.ts';
import { findTenant } from '../tenants/tenants.ts';
import { checksProvedNames, nextCheckAt } from './check-schedule.ts';
import { mayBeDisplaced } from './register-domain.ts';
import { removeDomain, saveDomain, startServing } from './update-domain.ts';

type Status = DomainRow['status'];

/**
 * Diagnoses a domain, and moves it on:
 *
 *     pending ──proved──▶ active ──no longer leads here──▶ moved
 *                           ▲──────────leads here again──────┘
 */
export async function checkDomain(services: Services, domain: DomainRow): Promise<Diagnosis> {
  const { store, outbound } = services;

  const diagnosis = await diagnose(services, domain, await findTenant(store.db, domain.owner));
  if (outbound.isAborted) throw new Error('the check was cut short by a shutdown');

  await store.write(async (write) => {
    const current = await findClaim(write.db, domain);
    const isSameClaim = current?.createdAt === domain.createdAt;
    const isOvertaken = (current?.checkedAt ?? 0) > diagnosis.startedAt;

    if (isSameClaim && !isOvertaken) await apply(write, services, current, diagnosis);
  });

  return diagnosis;
}

async function apply(
  write: Write,
  services: Services,
  domain: DomainRow,
  diagnosis: Diagnosis,
): Promise<void> {
  const { name, owner } = domain;
  const status = await nextStatus(write, domain, diagnosis);

  const isOutbid = status === 'pending' && diagnosis.isProved;
  const found = isOutbid ? [takenProblem(name), ...diagnosis.problems] : diagnosis.problems;
  const problems = JSON.stringify(found);

  const isSettled = status === 'active' && !found.some(needsAttention);
  const hasNothingToCheck = status !== 'pending' && !checksProvedNames(services);
  // Codes, not messages: addresses that rotate must not keep the back-off from growing.
  const isUnchanged = status === domain.status && codesOf(problems) === codesOf(domain.problems);
  const checks = isUnchanged ? domain.checks + 1 : 0;

  await saveDomain(write, domain, {
    status,
    problems,
    pointsTo: diagnosis.pointsTo,
    hasArrived: flag(domain.hasArrived === 1 || leadsHere(diagnosis.pointsTo)),
    checkedAt: diagnosis.startedAt,
    checks,
    checkAt: hasNothingToCheck ? null : nextCheckAt(isSettled, checks, write.now),
  });

  if (status === domain.status) {
    if (status === 'active' && diagnosis.issuers.length > 0) await resumeOrder(write, domain);
  } else if (status === 'active') {
    await startServing(write, [domain]);
  } else {
    write.record({ type: 'domain.moved', owner, domain: name, data: { problems: found } });
  }
}

async function nextStatus(write: Write, domain: DomainRow, diagnosis: Diagnosis): Promise<Status> {
  const { isProved, pointsTo } = diagnosis;

  switch (domain.status) {
    case 'pending':
      return isProved && (await vacate(write, domain.name)) ? 'active' : 'pending';
    case 'active': {
      const isAway = pointsTo === 'elsewhere' || pointsTo === 'nowhere';
      return domain.hasArrived && isAway ? 'moved' : 'active';
    }
    case 'moved':
      return leadsHere(pointsTo) ? 'active' : 'moved';
  }
}

/** Whether the name is free for a proved claim, after removing a holder that has moved away. */
async function vacate(write: Write, name: string): Promise<boolean> {
  const holder = await findHolder(write.db, name);
  if (!holder) return true;
  if (!(await mayBeDisplaced(write, holder))) return false;

  await removeDomain(write, holder, 'it had moved away, and another tenant proved that it owns it');
  return true;
}

/** Only an order that rests because of DNS is woken. One that a CA turned down keeps its back-off. */
async function resumeOrder(write: Write, { name }: DomainRow): Promise<void> {
  const order = await findOrder(write.db, name);
  if (order?.status === 'blocked' && order.leaseUntil <= write.now) await wakeOrder(write, name);
}

function codesOf(problems: string): string {
  return (JSON.parse(problems) as DomainProblem[]).map(({ code }) => code).join();
}

function takenProblem(name: string): DomainProblem {
  return {
    code: 'name_taken',
    message: `${name} is in use by another account. Remove it there, and it will become active here.`,
  };
}
