import { RequestError } from '../request-error.ts';
import type { Database } from '../store/schema.ts';
import { requireTenant } from '../tenants/tenants.ts';
import type { Role } from '../token.ts';

export interface Caller {
  role: Role | 'anyone';
  /** Set for a tenant's token, which can read and change only that tenant's resources. */
  tenant?: string;
  /** The caller's name in the audit trail. */
  actor: string;
}

/** The roles that can own and manage domains. */
export const OWNER_ROLES = ['admin', 'tenant'] as const;

/**
 * Returns the tenant that a request is limited to: the caller's own, or the one that the admin
 * requested. Throws if a tenant requests another tenant.
 */
export function scopeOf({ tenant }: Caller, requested: string | undefined): string | undefined {
  if (tenant === undefined) return requested;
  if (requested === undefined || requested === tenant) return tenant;

  throw new RequestError('forbidden', `this token is for tenant ${tenant} only`, 'tenant');
}

/**
 * Returns the time from which the caller may see events and usage. A tenant sees nothing from
 * before its creation, because a deleted tenant may have had the same id.
 */
export async function visibleSince(db: Database, { tenant }: Caller): Promise<number | undefined> {
  if (tenant === undefined) return undefined;

  const { createdAt } = await requireTenant(db, tenant);
  return createdAt;
}

/** Whether a registration must wait for verification. Only the operator has the choice. */
export function makesClaim(
  { role }: Caller,
  { verify = false, takeOver = false }: { verify?: boolean; takeOver?: boolean },
): boolean {
  return role !== 'admin' || verify || takeOver;
}

/** Throws if a caller other than the admin sets one of `fields`. */
export function requireAdminToSet(caller: Caller, fields: Record<string, unknown>): void {
  const given = Object.keys(fields).find((field) => fields[field] !== undefined);
  if (given && caller.role !== 'admin') {
    throw new RequestError('forbidden', `only the operator may set ${given}`, given);
  }
}
