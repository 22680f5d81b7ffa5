import { InvalidInput } from '@lintel/shared/input/invalid-input';
import { findClaim, findHolder } from '../domains/find-domains.ts';
import { baseOf, findSuffixProblem, isWithin } from '../domains/names.ts';
import { RequestError } from '../request-error.ts';
import type { ControlPlaneSettings, KeyType } from '../settings/settings.ts';
import {
  type ConfigColumns,
  type DomainRow,
  flag,
  NO_CONFIG,
  type TenantRow,
} from '../store/schema.ts';
import type { Write } from '../store/store.ts';
import { checkQuota } from '../tenants/quotas.ts';
import { findOwner, findTenant } from '../tenants/tenants.ts';
import { firstCheckAt } from './check-schedule.ts';
import { addDomains, canBeTakenOver, initialState, removeDomain } from './domain-state.ts';

export interface NewDomain {
  name: string;
  owner: string;
  /** True if a tenant makes the request, so ownership must be verified. The operator is trusted. */
  isClaim: boolean;
  config?: ConfigColumns;
  metadata?: Record<string, unknown>;
  keyType?: KeyType;
}

export async function registerDomain(
  write: Write,
  settings: ControlPlaneSettings,
  request: NewDomain,
): Promise<DomainRow> {
  const { owner, config } = request;
  const { db, now } = write;

  checkName(request, settings.cnameTarget);
  await resolveConflicts(write, request);

  const tenant = await findOwner(db, owner);
  checkConfigSource(config, tenant);
  if (tenant) checkQuota(settings.tenants.quotas, tenant, 'domains', tenant.domainCount);

  const domain = toDomainRow(settings, request, now);
  await addDomains(write, [domain], 'new');
  return domain;
}

export function toDomainRow(
  settings: ControlPlaneSettings,
  request: NewDomain,
  now: number,
): DomainRow {
  const { name, owner, isClaim, config, metadata = {}, keyType } = request;

  return {
    name,
    owner,
    status: initialState(isClaim),
    isSuspended: 0,
    isClaimed: flag(isClaim),
    claimLabel: null,
    takesOver: 0,
    isApex: null,
    ...(config ?? NO_CONFIG),
    metadata,
    keyType: keyType ?? settings.keyType,
    pointsTo: null,
    hasArrived: 0,
    problems: [],
    checkedAt: null,
    checkAt: firstCheckAt(settings, isClaim, now),
    checks: 0,
    isLive: 0,
    liveUntil: null,
    createdAt: now,
    updatedAt: now,
  };
}

/** A tenant's pending claim is replaced when the operator registers the name for that tenant. */
export function removeReplacedClaim(write: Write, claim: DomainRow): Promise<void> {
  return removeDomain(write, claim, 'the operator registered it for the same tenant');
}

export function checkName({ name, isClaim }: NewDomain, cnameTarget: string | undefined): void {
  // Each tenant's CNAME target points to the edges and contains its label, so a claim to such a
  // name could pass verification without its owner doing anything.
  const isTarget = isClaim && cnameTarget !== undefined && isWithin(baseOf(name), cnameTarget);
  const message = isTarget ? 'belongs to this service' : findSuffixProblem(name, isClaim);

  if (message) throw new InvalidInput([{ field: 'name', message }]);
}

export function checkConfigSource(
  config: ConfigColumns | undefined,
  tenant: TenantRow | undefined,
): void {
  if (config?.config || tenant) return;

  const message = 'is required, unless redirectTo, config or tenant is given';
  throw new InvalidInput([{ field: 'origin', message }]);
}

/**
 * Throws if the name is taken, and removes the pending claim that the request replaces, if any.
 * Other tenants' pending claims never cause a conflict.
 */
async function resolveConflicts(write: Write, request: NewDomain): Promise<void> {
  const { name, isClaim } = request;
  const holder = await findHolder(write.db, name);
  const own = await findClaim(write.db, request);

  const isHeld =
    holder && !(isClaim && canBeTakenOver(holder, await findTenant(write.db, holder.owner)));
  const isTaken = isHeld || (isClaim && own);
  if (isTaken) throw new RequestError('conflict', `${name} is already registered`, 'name');

  if (own) await removeReplacedClaim(write, own);
}
