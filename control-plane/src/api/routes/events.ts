import * as z from 'zod';
import { listEvents } from '../../store/event-log.ts';
import { EVENT_TYPES } from '../../store/event-types.ts';
import { presentEvent } from '../../webhooks/event-payload.ts';
import { OWNER_ROLES, scopeOf, visibleSince } from '../caller.ts';
import { type Operation, operation } from '../operation.ts';
import { component } from '../schemas/components.ts';
import { domainName, tenantId, time } from '../schemas/fields.ts';
import { pageFields, pageOf, readPage } from '../schemas/page.ts';

const event = component(
  'LintelEvent',
  z.object({
    id: z.string(),
    type: z.enum(EVENT_TYPES),
    timestamp: time,
    actor: z.string().describe('Who caused the event: `admin`, `token:<id>` or `system`'),
    tenant: z.string().nullable(),
    domain: z.string().nullable(),
    data: z.record(z.string(), z.unknown()),
  }),
);

export const eventOperations: Operation[] = [
  operation({
    id: 'listEvents',
    summary: 'List the events in the audit trail, newest first',
    method: 'GET',
    path: '/v1/events',
    roles: OWNER_ROLES,
    query: z.strictObject({
      ...pageFields(z.int()),
      tenant: tenantId.optional(),
      domain: domainName.optional(),
      type: z.enum(EVENT_TYPES).optional(),
    }),
    response: component('EventPage', pageOf(event)),
    async handle({ query, caller }, { store }) {
      const { domain, type, cursor } = query;
      const owner = scopeOf(caller, query.tenant);

      const since = await visibleSince(store.db, caller);
      const filter = { owner, domain, type, since, beforeSequence: cursor };

      return readPage(query.limit, {
        read: (limit) => listEvents(store.db, { ...filter, limit }),
        keyOf: (row) => row.sequence,
        present: presentEvent,
      });
    },
  }),
];
