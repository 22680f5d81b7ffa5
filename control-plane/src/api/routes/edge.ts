import { hostOf } from '@lintel/shared/names/authority';
import { domainFacts } from '@lintel/shared/protocol/answers';
import { changesAnswer, changesQuery } from '@lintel/shared/protocol/change-feed';
import { siteConfig } from '@lintel/shared/site/site-config';
import { z } from 'zod';
import { ensureCertificate, unsealCertificate } from '../../certificates/local-certificates.ts';
import { requireDomain } from '../../domains/find-domains.ts';
import { Refusal } from '../../refusal.ts';
import { type Operation, operation } from '../operation.ts';

/** Edges pass on what clients ask for, and take any status but 404 for an outage. */
const name = z.string().transform((text) => hostOf(text) ?? '');

export const edgeOperations: Operation[] = [
  operation({
    id: 'edgeGetConfig',
    summary: 'The site config that serves a host',
    method: 'GET',
    path: '/domains/:name/config',
    roles: ['edge'],
    params: z.object({ name }),
    answer: siteConfig.extend({ domain: domainFacts }),
    async handle({ params }, { store }) {
      const { name, config, metadata } = await requireDomain(store.db, params.name);
      const facts = metadata === '{}' ? { name } : { name, metadata: JSON.parse(metadata) };

      return { ...JSON.parse(config), domain: facts };
    },
  }),

  operation({
    id: 'edgeGetCertificate',
    summary: 'The certificate and key that serve a host',
    method: 'GET',
    path: '/domains/:name/cert',
    roles: ['edge'],
    params: z.object({ name }),
    answer: z.object({ Cert: z.string(), Key: z.string() }),
    async handle({ params }, services) {
      const { name } = await requireDomain(services.store.db, params.name);
      return unsealCertificate(services, await ensureCertificate(services, name));
    },
  }),

  operation({
    id: 'edgeGetChallenge',
    summary: "The text that answers a CA's challenge",
    method: 'GET',
    path: '/domains/:name/challenge/:token',
    roles: ['edge'],
    params: z.object({ name, token: z.string() }),
    answer: z.object({ Key: z.string() }),
    async handle() {
      throw new Refusal('not_found', 'the local CA sets no challenges');
    },
  }),

  operation({
    id: 'edgeGetChanges',
    summary: 'What changed since a cursor, as a long poll',
    method: 'GET',
    path: '/changes',
    roles: ['edge'],
    query: changesQuery,
    answer: changesAnswer,
    handle({ query, reply }, { feed }) {
      const hungUp = new AbortController();
      reply.raw.once('close', () => reply.raw.writableEnded || hungUp.abort());

      return feed.read(query, hungUp.signal);
    },
  }),
];
