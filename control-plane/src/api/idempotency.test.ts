import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ORIGIN, startForTest } from '../testing/control-plane.ts';
import { DAY_MS } from '../time.ts';

const KEY = { 'idempotency-key': 'first' };
const DOMAIN = { name: 'shop.example', origin: ORIGIN };

test.each([
  ['/v1/domains', DOMAIN, 'domain.created'],
  ['/v1/tenants', { id: 'new' }, 'tenant.created'],
  ['/v1/tenants/acme/tokens', {}, 'token.created'],
  ['/v1/webhooks', { url: ORIGIN, events: ['tenant.deleted'] }, 'webhook.created'],
])('concurrent requests to %s with the same key create one resource', async (path, body, type) => {
  const { admin } = await startForTest();
  await admin.post('/v1/tenants', { id: 'acme' });
  const countEvents = async () => (await admin.get(`/v1/events?type=${type}`)).body.items.length;
  const before = await countEvents();

  const responses = await Promise.all([1, 2, 3].map(() => admin.post(path, body, KEY)));

  for (const response of responses) {
    expect(response).toMatchObject({ status: 201, body: responses[0].body });
  }
  expect(responses.filter(({ headers }) => headers.has('idempotent-replayed'))).toHaveLength(2);
  expect(await countEvents()).toBe(before + 1);
});

test('a key applies to one request from one caller', async () => {
  const { admin, addTenant } = await startForTest();
  const acme = await addTenant('acme');
  await admin.post('/v1/domains', DOMAIN, KEY);

  const reordered = await admin.post('/v1/domains', { origin: ORIGIN, name: DOMAIN.name }, KEY);
  const changed = await admin.post('/v1/domains', { ...DOMAIN, name: 'b.example' }, KEY);

  expect(reordered.status).toBe(201);
  expect(changed.body).toMatchObject({ status: 422, code: 'idempotency_key_reused' });
  expect((await acme.post('/v1/domains', DOMAIN, KEY)).status).toBe(409);
});

test('a key can be reused after a failed request, or after a day', async () => {
  const { admin, skip } = await startForTest();
  const post = async (body, key = KEY) => (await admin.post('/v1/domains', body, key)).status;

  expect(await post({ ...DOMAIN, tenant: 'nobody' })).toBe(400);
  expect(await post(DOMAIN, { 'idempotency-key': 'x'.repeat(256) })).toBe(400);
  expect(await post(DOMAIN)).toBe(201);

  skip(DAY_MS + 1);
  expect(await post({ ...DOMAIN, name: 'b.example' })).toBe(201);
});

test('a token stored for a retry is encrypted, and another control plane can return it', async () => {
  const { admin, dataDir } = await startForTest();
  await admin.post('/v1/tenants', { id: 'acme' });
  const { token } = (await admin.post('/v1/tenants/acme/tokens', {}, KEY)).body;

  const second = await startForTest({ dataDir });
  expect((await second.admin.post('/v1/tenants/acme/tokens', {}, KEY)).body.token).toBe(token);
  for (const name of readdirSync(dataDir).filter((file) => !file.endsWith('-shm'))) {
    expect(readFileSync(join(dataDir, name), 'latin1')).not.toContain(token);
  }
});
