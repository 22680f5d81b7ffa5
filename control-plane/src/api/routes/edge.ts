import { hostOf } from '@lintel/shared/names/authority';
import { changesQuery, changesResponse } from '@lintel/shared/protocol/change-feed';
import { nameList } from '@lintel/shared/protocol/known-names';
import { domainInfo } from '@lintel/shared/protocol/lookup-responses';
import { siteConfig } from '@lintel/shared/site/site-config';
import * as z from 'zod';
import { findChallengeText } from '../../issuance/orders/challenges.ts';
import { certificateFor, configFor, screenHosts } from '../../issuance/serve-certificate.ts';
import { RequestError } from '../../request-error.ts';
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
    answer: siteConfig.extend({ domain: domainInfo }),
    handle: ({ params }, services) => configFor(services, params.name),
  }),

  operation({
    id: 'edgeGetCertificate',
    summary: 'The certificate and key that serve a host',
    method: 'GET',
    path: '/domains/:name/cert',
    roles: ['edge'],
    params: z.object({ name }),
    answer: z.object({ Cert: z.string(), Key: z.string() }),
    handle: ({ params }, services) => certificateFor(services, params.name),
  }),

  operation({
    id: 'edgeGetChallenge',
    summary: "The text that answers a CA's challenge",
    method: 'GET',
    path: '/domains/:name/challenge/:token',
    roles: ['edge'],
    params: z.object({ name, token: z.string() }),
    answer: z.object({ Key: z.string() }),
    async handle({ params }, services) {
      const Key = await findChallengeText(services, params.name, params.token);
      if (Key === undefined) throw new RequestError('not_found', 'there is no such challenge');
      return { Key };
    },
  }),

  operation({
    id: 'edgeScreenNames',
    summary: 'Those of many hosts that may be served',
    method: 'POST',
    path: '/known-names',
    roles: ['edge'],
    body: nameList,
    answer: nameList,
    handle: async ({ body }, { store }) => ({ names: await screenHosts(store.db, body.names) }),
  }),

  operation({
    id: 'edgeGetChanges',
    summary: 'What changed since a cursor, as a long poll',
    method: 'GET',
    path: '/changes',
    roles: ['edge'],
    query: changesQuery,
    answer: changesResponse,
    handle({ query, reply }, { feed }) {
      const hungUp = new AbortController();
      reply.raw.once('close', () => {
        if (!reply.raw.writableEnded) hungUp.abort();
      });

      return feed.read(query, hungUp.signal);
    },
  }),
];
