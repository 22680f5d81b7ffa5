import * as z from 'zod';
import { updateTenant } from '../../lifecycle/update-tenant.ts';
import { createTenant, listTenants, removeTenant, requireTenant } from '../../tenants/tenants.ts';
import { OWNERS, reserveForAdmin } from '../caller.ts';
import { readConfigChange } from '../config-change.ts';
import { type Operation, operation } from '../operation.ts';
import { tenantId } from '../schemas/fields.ts';
import { pageFields, readPage } from '../schemas/page.ts';
import {
  newTenant,
  presentTenant,
  tenant,
  tenantPage,
  tenantParams,
  tenantPatch,
} from '../schemas/tenant.ts';

export const tenantOperations: Operation[] = [
  operation({
    id: 'createTenant',
    summary: 'Create a tenant',
    method: 'POST',
    path: '/v1/tenants',
    roles: ['admin'],
    body: newTenant,
    status: 201,
    response: tenant,
    async handle(call, { settings, outbound }) {
      const { id, quotas, suspended } = call.body;
      const config = await readConfigChange(outbound, call.caller, call.body);
      const row = await call.write((write) =>
        createTenant(write, id, { config, quotas, suspended }),
      );

      call.reply.header('location', `/v1/tenants/${id}`);
      return presentTenant(settings.tenants.quotas, row);
    },
  }),

  operation({
    id: 'listTenants',
    summary: "List tenants by id; a tenant's token sees only its own",
    method: 'GET',
    path: '/v1/tenants',
    roles: OWNERS,
    query: z.strictObject(pageFields(tenantId)),
    response: tenantPage,
    handle: ({ query, caller }, { store, settings }) =>
      readPage(query.limit, {
        read: (limit) => listTenants(store.db, { only: caller.tenant, after: query.cursor, limit }),
        keyOf: (row) => row.id,
        present: (row) => presentTenant(settings.tenants.quotas, row),
      }),
  }),

  operation({
    id: 'getTenant',
    summary: 'Read a tenant',
    method: 'GET',
    path: '/v1/tenants/:id',
    roles: OWNERS,
    params: tenantParams,
    response: tenant,
    async handle({ params, caller }, { store, settings }) {
      return presentTenant(
        settings.tenants.quotas,
        await requireTenant(store.db, params.id, caller.tenant),
      );
    },
  }),

  operation({
    id: 'updateTenant',
    summary: 'Change a tenant',
    method: 'PATCH',
    path: '/v1/tenants/:id',
    roles: OWNERS,
    params: tenantParams,
    body: tenantPatch,
    response: tenant,
    async handle(call, { settings, outbound }) {
      const { params, body, caller } = call;
      const { quotas, suspended } = body;
      reserveForAdmin(caller, { quotas, suspended });

      const change = { config: await readConfigChange(outbound, caller, body), quotas, suspended };
      const row = await call.write(async (write) =>
        updateTenant(write, await requireTenant(write.db, params.id, caller.tenant), change),
      );
      return presentTenant(settings.tenants.quotas, row);
    },
  }),

  operation({
    id: 'deleteTenant',
    summary: 'Remove a tenant that has no domains, with its tokens, uploads and webhooks',
    method: 'DELETE',
    path: '/v1/tenants/:id',
    roles: ['admin'],
    params: tenantParams,
    handle: (call) =>
      call.write(async (write) =>
        removeTenant(write, await requireTenant(write.db, call.params.id)),
      ),
  }),
];
