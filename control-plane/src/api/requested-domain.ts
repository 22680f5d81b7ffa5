import { requireDomain } from '../domains/find-domains.ts';
import { RequestError } from '../request-error.ts';
import type { Database, DomainRow } from '../store/schema.ts';
import { scopeOf } from './caller.ts';
import type { ApiRequest } from './operation.ts';

type DomainRequest = ApiRequest<{ name: string }, { tenant?: string }, unknown>;

/** Returns the domain that a request names. A tenant gets 404 for another tenant's domain. */
export async function requestedDomain(db: Database, request: DomainRequest): Promise<DomainRow> {
  const { params, query, caller, fastifyRequest } = request;
  const domain = await requireDomain(db, params.name, scopeOf(caller, query.tenant));

  // Otherwise a tenant could lift a suspension by deleting the domain and adding it again.
  if (
    domain.isSuspended &&
    caller.role !== 'admin' &&
    !['GET', 'HEAD'].includes(fastifyRequest.method)
  ) {
    throw new RequestError('suspended', `${domain.name} is suspended`);
  }
  return domain;
}
