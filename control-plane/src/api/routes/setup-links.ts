import * as z from 'zod';
import { findClaim } from '../../domains/find-domains.ts';
import { createLinkToken, findLinkedDomain } from '../../domains/setup-link.ts';
import { checkSoon } from '../../lifecycle/check-queue.ts';
import { DAY_MS, isoTime, SECOND_MS } from '../../time.ts';
import { OWNER_ROLES } from '../caller.ts';
import { type Operation, operation } from '../operation.ts';
import { requestedDomain } from '../requested-domain.ts';
import { component } from '../schemas/components.ts';
import { domain } from '../schemas/domain.ts';
import { oneDomain } from '../schemas/domain-input.ts';
import { time } from '../schemas/fields.ts';

const DAY_SEC = DAY_MS / SECOND_MS;

const lifetime = z
  .int()
  .min(1)
  .max(90 * DAY_SEC);
const newLink = z.strictObject({ expiresInSec: lifetime.default(7 * DAY_SEC) });

const link = z.object({
  url: z.string().describe('The URL of the setup page, to send to your customer'),
  token: z.string().describe('The token at the end of the URL, for building your own setup page'),
  expiresAt: time,
});

const setup = domain.pick({
  name: true,
  progress: true,
  dns: true,
  problems: true,
  redirectFrom: true,
});

export type SetupLink = z.output<typeof link>;
export type Setup = z.output<typeof setup>;

export const setupLinkOperations: Operation[] = [
  operation({
    id: 'createSetupLink',
    summary: 'Create an expiring link that shows your customer the DNS records to create',
    method: 'POST',
    path: '/v1/domains/:name/setup-link',
    roles: OWNER_ROLES,
    ...oneDomain,
    body: component('NewSetupLink', newLink),
    status: 201,
    response: component('SetupLink', link),
    async handle(request, { store, cipher, settings, now }) {
      const row = await requestedDomain(store.db, request);
      const expiresAt = now() + request.body.expiresInSec * SECOND_MS;
      const token = createLinkToken(cipher, row, expiresAt);

      // Browsers do not send a URL's fragment, so the token appears in no log.
      const base = settings.publicUrl ?? `http://${request.fastifyRequest.host}`;
      const url = `${base.replace(/\/$/, '')}/setup/#${token}`;
      return { url, token, expiresAt: isoTime(expiresAt) };
    },
  }),

  operation({
    id: 'getSetupStatus',
    summary:
      'Read the status that a setup link shows; until the domain is live, this also schedules an earlier DNS check',
    method: 'POST',
    path: '/setup/status',
    roles: 'anyone',
    body: component('SetupRequest', z.strictObject({ token: z.string().max(1024) })),
    response: component('Setup', setup),
    async handle({ body }, { store, cipher, presenter, now }) {
      const row = await findLinkedDomain(store.db, cipher, body.token, now());
      const { name, progress, dns, problems, redirectFrom } = await presenter.domain(row);

      if (!progress.live) await checkSoon(store, row, now());
      if (redirectFrom && !redirectFrom.progress.live) {
        const counterpart = await findClaim(store.db, { ...row, name: redirectFrom.name });
        if (counterpart) await checkSoon(store, counterpart, now());
      }
      return { name, progress, dns, problems, redirectFrom };
    },
  }),
];
