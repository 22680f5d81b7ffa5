import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ORIGIN, startForTest, temporaryFolder } from '../testing/control-plane.ts';
import { SECOND_MS } from '../time.ts';

const originOf = ({ body }) => body.routes?.[0].proxy.origins[0].url;
const namesOf = ({ body }) => body.items.map(({ name }) => name);

test('one write and one change update every domain that uses a tenant config', async () => {
  const { admin, edge, addTenant } = await startForTest();
  await addTenant('acme', { origin: 'http://old.example' });
  await admin.post('/v1/domains', { name: 'a.example', tenant: 'acme' });
  await admin.post('/v1/domains', { name: 'own.example', tenant: 'acme', origin: ORIGIN });
  const { cursor } = (await edge.get('/changes')).body;

  await admin.put('/v1/tenants/acme/config', { origin: 'http://new.example' });

  expect((await edge.get(`/changes?cursor=${cursor}`)).body.changes).toEqual([{ tenant: 'acme' }]);
  expect(originOf(await edge.get('/domains/a.example/config'))).toBe('http://new.example');
  expect(originOf(await edge.get('/domains/own.example/config'))).toBe(ORIGIN);

  await admin.patch('/v1/domains/own.example', { config: null });
  expect(originOf(await admin.get('/v1/domains/own.example/config'))).toBe('http://new.example');
});

test('a domain reports no_config while neither it nor its tenant has a config', async () => {
  const { admin, edge, addTenant } = await startForTest();
  await addTenant('acme');

  const { body } = await admin.post('/v1/domains', { name: 'a.example', tenant: 'acme' });
  const orphan = await admin.post('/v1/domains', { name: 'b.example', tenant: 'nobody' });

  expect(body.problems).toMatchObject([{ code: 'no_config' }]);
  expect((await edge.get('/domains/a.example/config')).status).toBe(404);
  expect(orphan.body).toMatchObject({ status: 400, errors: [{ field: 'tenant' }] });
});

test('a wildcard serves one label, unless an exact name is held', async () => {
  const { admin, edge, addTenant } = await startForTest();
  const rival = await addTenant('rival', { origin: ORIGIN });
  for (const name of ['*.shop.example', 'own.shop.example']) {
    await admin.post('/v1/domains', { name, origin: ORIGIN });
  }
  await rival.post('/v1/domains', { name: 'claimed.shop.example' });
  const servedBy = async (host) => (await edge.get(`/domains/${host}/config`)).body.domain?.name;

  expect(await servedBy('any.shop.example')).toBe('*.shop.example');
  expect(await servedBy('claimed.shop.example')).toBe('*.shop.example');
  expect(await servedBy('own.shop.example')).toBe('own.shop.example');
  expect(await servedBy('a.b.shop.example')).toBeUndefined();
  expect(await servedBy('shop.example')).toBeUndefined();

  await admin.patch('/v1/domains/own.shop.example', { suspended: true });
  expect(await servedBy('own.shop.example')).toBeUndefined();
});

test('pending claims serve nothing, block nobody and reveal nothing about the holder', async () => {
  const { admin, edge, addTenant } = await startForTest();
  const [one, two] = [await addTenant('one'), await addTenant('two')];
  const shop = { name: 'shop.example', origin: ORIGIN };

  for (const tenant of [one, two]) {
    const { body } = await tenant.post('/v1/domains', shop);
    expect(body).toMatchObject({ status: 'pending', problems: [{ code: 'ownership_unproved' }] });
  }
  expect((await one.post('/v1/domains', shop)).status).toBe(409);
  expect((await edge.get('/domains/shop.example/cert')).status).toBe(404);

  const first = await admin.get('/v1/domains?limit=1');
  const second = await admin.get(`/v1/domains?limit=1&cursor=${first.body.nextCursor}`);
  expect([first, second].map(({ body }) => body.items[0].tenant)).toEqual(['one', 'two']);

  expect((await admin.post('/v1/domains', { ...shop, tenant: 'two' })).body.status).toBe('active');
  expect((await admin.get('/v1/domains/shop.example')).body.tenant).toBe('two');
  expect((await admin.get('/v1/tenants/two')).body.domainCount).toBe(1);
  expect((await one.get('/v1/domains/shop.example')).body.certificate.status).toBe('none');
  expect((await one.delete('/v1/domains/shop.example/certificate')).status).toBe(404);
  expect((await one.delete('/v1/domains/shop.example')).status).toBe(204);
  expect((await edge.get('/domains/shop.example/config')).body.domain.tenant).toBe('two');
});

test("a tenant can claim neither a public suffix nor one of the service's own names", async () => {
  const { addTenant } = await startForTest({ settings: { cnameTarget: 'edge.saas.example' } });
  const acme = await addTenant('acme');

  for (const name of ['co.uk', '*.com', 'github.io', 'edge.saas.example', 'x.edge.saas.example']) {
    const { body } = await acme.post('/v1/domains', { name });
    expect(body).toMatchObject({ status: 400, errors: [{ field: 'name' }] });
  }
});

test('a quota is enforced across concurrent requests, and a deletion frees quota', async () => {
  const { addTenant } = await startForTest();
  const acme = await addTenant('acme', { quotas: { domains: 2 } });

  const calls = [...'abcde'].map((label) => acme.post('/v1/domains', { name: `${label}.example` }));
  const statuses = (await Promise.all(calls)).map(({ status }) => status);
  await acme.delete(`/v1/domains/${namesOf(await acme.get('/v1/domains'))[0]}`);

  expect(statuses.sort()).toEqual([201, 201, 403, 403, 403]);
  expect((await acme.post('/v1/domains', { name: 'z.example' })).status).toBe(201);
  expect((await acme.patch('/v1/tenants/acme', { quotas: { domains: 9 } })).status).toBe(403);
});

test('a suspension stops serving and changes, and only the operator lifts it', async () => {
  const { admin, edge, addTenant } = await startForTest();
  const [acme, other] = [await addTenant('acme'), await addTenant('other')];
  for (const [label, tenant] of [
    ['a', 'acme'],
    ['b', 'other'],
    ['c', 'other'],
  ]) {
    await admin.post('/v1/domains', { name: `${label}.example`, tenant, origin: ORIGIN });
  }

  await admin.patch('/v1/tenants/acme', { suspended: true });
  await admin.patch('/v1/domains/b.example', { suspended: true });

  expect(namesOf(await admin.get('/v1/domains?status=suspended'))).toEqual([
    'a.example',
    'b.example',
  ]);
  expect(namesOf(await other.get('/v1/domains?status=suspended'))).toEqual(['b.example']);
  expect(namesOf(await admin.get('/v1/domains?status=active'))).toEqual(['c.example']);
  expect((await edge.get('/domains/a.example/cert')).status).toBe(404);
  expect((await acme.get('/v1/domains/a.example')).body.status).toBe('suspended');
  expect((await acme.patch('/v1/tenants/acme', { suspended: false })).status).toBe(403);
  expect((await other.patch('/v1/domains/b.example', { suspended: false })).status).toBe(403);
  expect((await other.delete('/v1/domains/b.example')).body.code).toBe('suspended');

  await admin.patch('/v1/tenants/acme', { suspended: false });
  expect((await edge.get('/domains/a.example/cert')).status).toBe(200);
});

test('a token is stored hashed, and stops working when it is revoked', async () => {
  const { admin, addTenant, dataDir } = await startForTest({ dataDir: temporaryFolder() });
  const acme = await addTenant('acme');
  const stored = readFileSync(join(dataDir, 'lintel.sqlite-wal'), 'latin1');

  expect(stored).toContain(acme.tokenId);
  expect(stored).not.toContain(acme.token);
  expect(JSON.stringify(await admin.get('/v1/tenants/acme/tokens'))).not.toContain(acme.token);

  await admin.delete(`/v1/tenants/acme/tokens/${acme.tokenId}`);
  expect((await acme.get('/v1/domains')).status).toBe(401);
});

test("a tenant that reuses a deleted one's id inherits no tokens, DNS records or events", async () => {
  const { admin, addTenant, skip } = await startForTest();
  const first = await addTenant('acme');
  const { dns } = (await first.post('/v1/domains', { name: 'shop.example' })).body;

  expect((await admin.delete('/v1/tenants/acme')).status).toBe(409);
  await first.delete('/v1/domains/shop.example');
  await admin.delete('/v1/tenants/acme');
  skip(SECOND_MS);
  const second = await addTenant('acme');

  expect((await first.get('/v1/domains')).status).toBe(401);
  expect((await second.get('/v1/events?domain=shop.example')).body.items).toEqual([]);
  expect((await second.post('/v1/domains', { name: 'shop.example' })).body.dns).not.toEqual(dns);
});

test('the write rate limit applies only to the tenant that exceeds it', async () => {
  const { addTenant } = await startForTest({
    settings: { tenants: { writesPerSec: 1 } },
    now: () => 1,
  });
  const [busy, quiet] = [await addTenant('busy'), await addTenant('quiet')];

  for (let count = 0; count < 10; count += 1) await busy.patch('/v1/tenants/busy', {});
  const refused = await busy.patch('/v1/tenants/busy', {});

  expect([refused.status, refused.headers.get('retry-after')]).toEqual([429, '1']);
  expect((await busy.get('/v1/tenants/busy')).status).toBe(200);
  expect((await quiet.patch('/v1/tenants/quiet', {})).status).toBe(200);
});
