import { updateDomain } from '../../domains/change-domains.ts';
import { requireDomain } from '../../domains/find-domains.ts';
import { checkIfMatch, etagOf } from '../etag.ts';
import { type Operation, operation } from '../operation.ts';
import { configInput, storedConfig } from '../shapes/config.ts';
import { domainParams } from '../shapes/domain-input.ts';

export const domainConfigOperations: Operation[] = [
  operation({
    id: 'getDomainConfig',
    summary: "Read a domain's site config",
    method: 'GET',
    path: '/v1/domains/:name/config',
    roles: ['admin'],
    hasEtag: true,
    params: domainParams,
    answer: storedConfig,
    async handle({ params, reply }, { store }) {
      const { config } = await requireDomain(store.db, params.name);

      reply.header('etag', etagOf(config));
      return JSON.parse(config);
    },
  }),

  operation({
    id: 'putDomainConfig',
    summary: "Replace a domain's site config",
    method: 'PUT',
    path: '/v1/domains/:name/config',
    roles: ['admin'],
    hasEtag: true,
    params: domainParams,
    body: configInput([]),
    answer: storedConfig,
    async handle({ params, body: config, request, reply }, { store }) {
      await store.write(async (write) => {
        const domain = await requireDomain(write.db, params.name);
        checkIfMatch(request.headers['if-match'], domain.config);
        await updateDomain(write, domain, { config });
      });

      reply.header('etag', etagOf(JSON.stringify(config)));
      return config;
    },
  }),
];
