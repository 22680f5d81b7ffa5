import { InvalidInput } from '@lintel/shared/input/invalid-input';
import type { Services } from '../api/services.ts';
import type { KeyType } from '../certificates/keys.ts';
import { countExpiry } from '../domains/counts.ts';
import { findClaim, findHolder, statusOf } from '../domains/find-domains.ts';
import { baseOf, findSuffixProblem, isWithin } from '../domains/names.ts';
import { RequestError } from '../request-error.ts';
import {
  type Configured,
  type DomainRow,
  flag,
  NO_CONFIG,
  type TenantRow,
} from '../store/schema.ts';
import type { Write } from '../store/store.ts';
import { checkQuota } from '../tenants/quotas.ts';
import { findOwner, findTenant } from '../tenants/tenants.ts';
import { firstCheckAt } from './check-schedule.ts';
import { countDomains, removeDomain, startServing } from './update-domain.ts';

export interface NewDomain {
  name: string;
  owner: string;
  /** A tenant asks, and must prove that the name is its own. The operator is believed. */
  isClaim: boolean;
  config?: Configured;
  metadata?: Record<string, unknown>;
  keyType?: KeyType;
}

export async function registerDomain(
  write: Write,
  services: Services,
  request: NewDomain,
): Promise<DomainRow> {
  const { name, owner, isClaim, config } = request;
  const { db, now } = write;

  checkName(request, services.settings.cnameTarget);
  await makeRoom(write, request);

  const tenant = await findOwner(db, owner);
  checkConfigSource(config, tenant);
  if (tenant) checkQuota(services.settings, tenant, 'domains', tenant.domainCount);

  const domain = toDomainRow(services, request, now);
  await db.insertInto('domains').values(domain).execute();
  await countDomains(write, domain, 1);
  if (!isClaim) await countExpiry(db, name, 1);
  write.record({ type: 'domain.created', owner, domain: name });

  if (!isClaim) await startServing(write, [domain]);
  return domain;
}

export function toDomainRow(services: Services, request: NewDomain, now: number): DomainRow {
  const { name, owner, isClaim, config, metadata = {}, keyType } = request;

  return {
    name,
    owner,
    status: isClaim ? 'pending' : 'active',
    isSuspended: 0,
    isClaimed: flag(isClaim),
    ...(config ?? NO_CONFIG),
    metadata: JSON.stringify(metadata),
    keyType: keyType ?? services.settings.keyType,
    pointsTo: null,
    hasArrived: 0,
    problems: '[]',
    checkedAt: null,
    checkAt: firstCheckAt(services, isClaim, now),
    checks: 0,
    createdAt: now,
    updatedAt: now,
  };
}

/** A name that has moved away may go to whoever proves it, unless the operator has frozen it. */
export async function mayBeDisplaced({ db }: Write, holder: DomainRow): Promise<boolean> {
  return statusOf(holder, await findTenant(db, holder.owner)) === 'moved';
}

/** A tenant's unproved claim gives way when the operator registers the name for that tenant. */
export function removeReplacedClaim(write: Write, claim: DomainRow): Promise<void> {
  return removeDomain(write, claim, 'the operator registered it for the same tenant');
}

export function checkName({ name, isClaim }: NewDomain, cnameTarget: string | undefined): void {
  // Each tenant's target leads here and is named after it, so it would seem to prove itself.
  const isTarget = isClaim && cnameTarget !== undefined && isWithin(baseOf(name), cnameTarget);
  const message = isTarget ? 'belongs to this service' : findSuffixProblem(name, isClaim);

  if (message) throw new InvalidInput([{ field: 'name', message }]);
}

export function checkConfigSource(
  config: Configured | undefined,
  tenant: TenantRow | undefined,
): void {
  if (config?.config || tenant) return;

  const message = 'is required, unless redirectTo, config or tenant is given';
  throw new InvalidInput([{ field: 'origin', message }]);
}

/** Other tenants' unproved claims are never in the way. */
async function makeRoom(write: Write, request: NewDomain): Promise<void> {
  const { name, isClaim } = request;
  const holder = await findHolder(write.db, name);
  const own = await findClaim(write.db, request);

  const isTaken = isClaim ? own || (holder && !(await mayBeDisplaced(write, holder))) : holder;
  if (isTaken) throw new RequestError('conflict', `${name} is already registered`, 'name');

  if (own) await removeReplacedClaim(write, own);
}
