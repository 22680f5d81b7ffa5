// How a name passes from its holder to another owner's claim. Any verified claim takes a name that
// has moved away. A name that is in use goes only to a claim that was made with `takeOver`, and
// whose records are therefore new. A suspended name goes to nobody.

import { findHolder, statusOf } from '../domains/find-domains.ts';
import { findNameProblem, type NameRules } from '../domains/name-rules.ts';
import { patchDomain } from '../domains/patch-domain.ts';
import { RequestError } from '../request-error.ts';
import type { DomainProblem } from '../store/domain-problems.ts';
import { type DomainRow, OPERATOR, type TenantRow } from '../store/schema.ts';
import type { Write } from '../store/store.ts';
import { findTenant, newClaimLabel } from '../tenants/tenants.ts';
import { removeDomain } from './domain-state.ts';
import type { NewDomain } from './new-domain.ts';

/** Webhook receivers may recognize a takeover by these texts, so they must not change. */
const DELETION_REASONS = {
  moved: 'it had moved away, and another tenant proved that it owns it',
  active: 'another account verified that it owns the name, and took it over',
};

/** Throws unless the request may be stored as a claim to the name that `holder` has. */
export function checkHolder(
  rules: NameRules,
  { name, owner, isClaim, takeOver }: NewDomain,
  holder: DomainRow,
  holderTenant: TenantRow | undefined,
): void {
  const status = statusOf(holder, holderTenant);
  const isOwn = holder.owner === owner;
  const mayPass = !isOwn && status !== 'suspended';
  if (mayPass && (takeOver || (isClaim && status === 'moved'))) return;

  let message = `${name} is already registered`;
  if (mayPass && !findNameProblem(rules, name, true)) {
    message += '; with takeOver: true, it is taken over once its ownership is verified';
  } else if (takeOver && isOwn && owner === OPERATOR) {
    message += ' without a tenant, so only a claim that has a tenant can take it over';
  }
  throw new RequestError('conflict', message, 'name');
}

/** Lets a pending claim take its name from the holder, once its new records are verified. */
export function upgradeClaim(write: Write, claim: DomainRow): Promise<DomainRow> {
  const { name, owner } = claim;
  write.recordEvent({
    type: 'domain.updated',
    owner,
    domain: name,
    data: { fields: ['takeOver'] },
  });

  return patchDomain(write, claim, {
    takesOver: 1,
    claimLabel: newClaimLabel(),
    problems: [],
    checkedAt: null,
    checkAt: write.now,
    checks: 0,
    updatedAt: write.now,
  });
}

/**
 * Removes the name's holder if the verified `claim` may replace it, or else returns the problem. The
 * caller must activate the claim in the same write, so that edges never find the name unregistered.
 */
export async function freeName(write: Write, claim: DomainRow): Promise<DomainProblem | undefined> {
  const { db } = write;
  const { name } = claim;
  const holder = await findHolder(db, name);
  if (!holder) return undefined;

  const status = statusOf(holder, await findTenant(db, holder.owner));
  // A suspended claim would serve nothing, so it must not replace a site either.
  const isSuspended = statusOf(claim, await findTenant(db, claim.owner)) === 'suspended';
  if (status === 'suspended' || isSuspended) return takenProblem(name, 'Contact support.');

  if (status === 'active' && !claim.takesOver) {
    return takenProblem(
      name,
      'Remove it there, and it will become active here. Or add it here again as a takeover (takeOver: true), and create the new records.',
    );
  }

  await removeDomain(write, holder, DELETION_REASONS[status === 'moved' ? 'moved' : 'active']);
  recordTransfer(write, holder, 'outgoing');
  recordTransfer(write, claim, 'incoming');
  return undefined;
}

/** Each owner gets an event of its own, which does not name the other. */
function recordTransfer(
  write: Write,
  { name, owner }: DomainRow,
  direction: 'incoming' | 'outgoing',
): void {
  write.recordEvent({ type: 'domain.transferred', owner, domain: name, data: { direction } });
}

function takenProblem(name: string, advice: string): DomainProblem {
  return { code: 'name_taken', message: `${name} is in use by another account. ${advice}` };
}
