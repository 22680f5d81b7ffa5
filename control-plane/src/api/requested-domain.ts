import { requireDomain } from '../domains/find-domains.ts';
import { RequestError } from '../request-error.ts';
import type { Database, DomainRow } from '../store/schema.ts';
import { scopeOf } from './caller.ts';
import type { Call } from './operation.ts';

type DomainCall = Call<{ name: string }, { tenant?: string }, unknown>;

/** The domain that a call is about. To a tenant, another's domain is as good as absent. */
export async function requestedDomain(db: Database, call: DomainCall): Promise<DomainRow> {
  const { params, query, caller, request } = call;
  const domain = await requireDomain(db, params.name, scopeOf(caller, query.tenant));

  // Otherwise a tenant could lift a suspension by deleting the domain and adding it again.
  if (domain.isSuspended && caller.role !== 'admin' && !['GET', 'HEAD'].includes(request.method)) {
    throw new RequestError('suspended', `${domain.name} is suspended`);
  }
  return domain;
}
