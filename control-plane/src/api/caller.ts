import { RequestError } from '../request-error.ts';
import type { Database } from '../store/schema.ts';
import { requireTenant } from '../tenants/tenants.ts';
import type { Role } from '../token.ts';

export interface Caller {
  role: Role | 'anyone';
  /** Set for a tenant's token, which sees and changes only what is that tenant's. */
  tenant?: string;
  /** How the audit trail names the caller. */
  actor: string;
}

/** Those who manage domains. */
export const OWNERS = ['admin', 'tenant'] as const;

/** The tenant that a call is confined to: the caller's own, or the one that the admin asked for. */
export function scopeOf({ tenant }: Caller, asked: string | undefined): string | undefined {
  if (tenant === undefined) return asked;
  if (asked === undefined || asked === tenant) return tenant;

  throw new RequestError('forbidden', `this token is for tenant ${tenant} only`, 'tenant');
}

/** A tenant sees no history from before its creation: an earlier one may have had the same id. */
export async function visibleSince(db: Database, { tenant }: Caller): Promise<number | undefined> {
  if (tenant === undefined) return undefined;

  const { createdAt } = await requireTenant(db, tenant);
  return createdAt;
}

/** Throws if a tenant gives one of `fields`. */
export function reserveForAdmin(caller: Caller, fields: Record<string, unknown>): void {
  const given = Object.keys(fields).find((field) => fields[field] !== undefined);
  if (given && caller.role !== 'admin') {
    throw new RequestError('forbidden', `only the operator may set ${given}`, given);
  }
}
