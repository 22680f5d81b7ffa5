import { InvalidInput } from '@lintel/shared/input/invalid-input';
import { ensureCertificate } from '../../certificates/local-certificates.ts';
import { registerDomain, removeDomain, updateDomain } from '../../domains/change-domains.ts';
import { listDomains, requireDomain } from '../../domains/find-domains.ts';
import type { Database } from '../../store/schema.ts';
import { type Operation, operation } from '../operation.ts';
import { type Domain, domain, domainPage, presentDomain } from '../shapes/domain.ts';
import {
  configOf,
  domainParams,
  domainPatch,
  domainsQuery,
  newDomain,
} from '../shapes/domain-input.ts';
import { readPage } from '../shapes/page.ts';

export const domainOperations: Operation[] = [
  operation({
    id: 'createDomain',
    summary: 'Register a domain',
    method: 'POST',
    path: '/v1/domains',
    roles: ['admin'],
    body: newDomain,
    status: 201,
    answer: domain,
    async handle({ body, reply }, services) {
      const { name, metadata } = body;
      const config = configOf(body);
      if (!config) {
        const message = 'is required, unless redirectTo or config is given';
        throw new InvalidInput([{ field: 'origin', message }]);
      }

      await services.store.write((write) => registerDomain(write, name, { config, metadata }));
      await ensureCertificate(services, name);

      reply.header('location', `/v1/domains/${name}`);
      return show(services.store.db, name);
    },
  }),

  operation({
    id: 'listDomains',
    summary: 'List domains by name',
    method: 'GET',
    path: '/v1/domains',
    roles: ['admin'],
    query: domainsQuery,
    answer: domainPage,
    async handle({ query }, { store }) {
      const { items, nextCursor } = await readPage(
        query.limit,
        (limit) => listDomains(store.db, { q: query.q, after: query.cursor, limit }),
        (row) => row.name,
      );

      const presented = await Promise.all(items.map((row) => presentDomain(store.db, row)));
      return { items: presented, nextCursor };
    },
  }),

  operation({
    id: 'getDomain',
    summary: 'Read a domain',
    method: 'GET',
    path: '/v1/domains/:name',
    roles: ['admin'],
    params: domainParams,
    answer: domain,
    handle: ({ params }, { store }) => show(store.db, params.name),
  }),

  operation({
    id: 'updateDomain',
    summary: 'Change a domain',
    method: 'PATCH',
    path: '/v1/domains/:name',
    roles: ['admin'],
    params: domainParams,
    body: domainPatch,
    answer: domain,
    handle: ({ params, body }, { store }) =>
      store.write(async (write) => {
        const row = await requireDomain(write.db, params.name);
        await updateDomain(write, row, { config: configOf(body), metadata: body.metadata });
        return show(write.db, params.name);
      }),
  }),

  operation({
    id: 'deleteDomain',
    summary: 'Remove a domain',
    method: 'DELETE',
    path: '/v1/domains/:name',
    roles: ['admin'],
    params: domainParams,
    handle: ({ params }, { store }) =>
      store.write(async (write) => removeDomain(write, await requireDomain(write.db, params.name))),
  }),
];

async function show(db: Database, name: string): Promise<Domain> {
  return presentDomain(db, await requireDomain(db, name));
}
