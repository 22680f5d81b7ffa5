import { redirectUrl as httpUrl } from '@lintel/shared/site/fields';
import * as z from 'zod';
import { EVENT_TYPES, LIFECYCLE_EVENT_TYPES } from '../../store/event-types.ts';
import { OPERATOR, type WebhookRow } from '../../store/schema.ts';
import { checkDestinations } from '../../tenants/destinations.ts';
import { isoTime } from '../../time.ts';
import {
  createWebhook,
  listWebhooks,
  removeWebhook,
  requireWebhook,
} from '../../webhooks/webhooks.ts';
import { OWNERS, scopeOf } from '../caller.ts';
import { type Operation, operation } from '../operation.ts';
import { component } from '../schemas/components.ts';
import { id, tenantId, time } from '../schemas/fields.ts';
import { pageFields, pageOf, readPage } from '../schemas/page.ts';

const eventTypes = z.array(z.enum(EVENT_TYPES)).min(1).max(100);

const newWebhook = z.strictObject({
  url: httpUrl,
  events: eventTypes.default([...LIFECYCLE_EVENT_TYPES]),
  tenant: tenantId.optional().describe("Only this tenant's events; the tenant can see the webhook"),
});

const webhook = component(
  'Webhook',
  z.object({
    id: z.string(),
    url: z.string(),
    events: eventTypes,
    tenant: z.string().nullable(),
    lastAttemptAt: time.nullable(),
    lastError: z.string().nullable().describe('Null if the last attempt succeeded'),
    createdAt: time,
  }),
);

export type Webhook = z.output<typeof webhook>;

const oneWebhook = { path: '/v1/webhooks/:id', roles: OWNERS, params: z.object({ id }) };

export const webhookOperations: Operation[] = [
  operation({
    id: 'createWebhook',
    summary: 'Subscribe to events',
    method: 'POST',
    path: '/v1/webhooks',
    roles: OWNERS,
    body: component('NewWebhook', newWebhook),
    status: 201,
    response: component(
      'CreatedWebhook',
      webhook.extend({ secret: z.string().describe('Shown only now') }),
    ),
    async handle(call, { cipher, settings, outbound }) {
      const { url, events, tenant } = call.body;
      const owner = scopeOf(call.caller, tenant) ?? OPERATOR;
      const isGuarded = call.caller.role !== 'admin';
      if (isGuarded) await checkDestinations(outbound, new Map([['url', url]]));

      const created = await call.write((write) =>
        createWebhook(write, cipher, settings.tenants.quotas, {
          owner,
          url,
          isGuarded,
          eventTypes: events,
        }),
      );
      return { ...presentWebhook(created.webhook), secret: created.secret };
    },
  }),

  operation({
    id: 'listWebhooks',
    summary: 'List webhooks',
    method: 'GET',
    path: '/v1/webhooks',
    roles: OWNERS,
    query: z.strictObject({ ...pageFields(id), tenant: tenantId.optional() }),
    response: component('WebhookPage', pageOf(webhook)),
    handle({ query, caller }, { store }) {
      const filter = { owner: scopeOf(caller, query.tenant), after: query.cursor };

      return readPage(query.limit, {
        read: (limit) => listWebhooks(store.db, { ...filter, limit }),
        keyOf: (row) => row.id,
        present: presentWebhook,
      });
    },
  }),

  operation({
    id: 'getWebhook',
    summary: 'Read a webhook, and how its last delivery went',
    method: 'GET',
    ...oneWebhook,
    response: webhook,
    async handle({ params, caller }, { store }) {
      return presentWebhook(await requireWebhook(store.db, params.id, caller.tenant));
    },
  }),

  operation({
    id: 'deleteWebhook',
    summary: 'Remove a webhook, and drop what it has not yet accepted',
    method: 'DELETE',
    ...oneWebhook,
    handle: (call) =>
      call.write(async (write) =>
        removeWebhook(write, await requireWebhook(write.db, call.params.id, call.caller.tenant)),
      ),
  }),
];

function presentWebhook(row: WebhookRow): Webhook {
  return {
    id: row.id,
    url: row.url,
    events: row.eventTypes,
    tenant: row.owner === OPERATOR ? null : row.owner,
    lastAttemptAt: row.lastAttemptAt === null ? null : isoTime(row.lastAttemptAt),
    lastError: row.lastError,
    createdAt: isoTime(row.createdAt),
  };
}
