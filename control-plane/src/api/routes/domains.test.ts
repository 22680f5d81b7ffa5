import { expect, test } from 'vitest';
import { ORIGIN, startForTest } from '../../testing/control-plane.ts';

const shop = { name: 'shop.example', origin: ORIGIN };
const proxyTo = (url) => ({ routes: [{ proxy: { origins: [{ url }] } }] });

test('normalizes a name, and finds it by any spelling', async () => {
  const { admin } = await startForTest();

  const created = await admin.post('/v1/domains', { ...shop, name: 'Bücher.Example.' });

  expect(created.status).toBe(201);
  expect(created.headers.get('location')).toBe('/v1/domains/xn--bcher-kva.example');
  expect(created.body).toMatchObject({
    name: 'xn--bcher-kva.example',
    status: 'active',
    certificate: { status: 'issued', issuer: 'local' },
  });
  expect((await admin.get('/v1/domains/BÜCHER.example')).body).toEqual(created.body);
  expect((await admin.get('/v1/domains?q=bücher')).body.items).toEqual([created.body]);
});

test('registers a name for exactly one of many concurrent requests', async () => {
  const { admin } = await startForTest();

  const requests = Array.from({ length: 8 }, () => admin.post('/v1/domains', shop));
  const statuses = (await Promise.all(requests)).map(({ status }) => status);

  expect(statuses.sort()).toEqual([201, ...Array(7).fill(409)]);
});

test('refuses bad input with a problem that names the field, and stores nothing', async () => {
  const { admin } = await startForTest();
  const cases = [
    ['name', { origin: ORIGIN }],
    ['name', { ...shop, name: 'https://shop.example' }],
    ['origin', { name: shop.name }],
    ['origin', { ...shop, origin: 'localhost:3000' }],
    ['orgin', { name: shop.name, orgin: ORIGIN }],
    ['redirectTo', { ...shop, redirectTo: 'https://other.example' }],
    ['config.routes[0].proxy.origins[0].url', { name: shop.name, config: proxyTo('ftp://x') }],
    ['metadata', { ...shop, metadata: { text: 'é'.repeat(2048) } }],
    ['metadata', { ...shop, metadata: [] }],
  ];

  for (const [field, body] of cases) {
    const response = await admin.post('/v1/domains', body);

    expect(response.headers.get('content-type')).toContain('application/problem+json');
    expect(response.body).toMatchObject({ status: 400, errors: [{ field }] });
    expect(response.body.detail).toContain(field);
  }
  expect((await admin.get('/v1/domains')).body).toEqual({ items: [], nextCursor: null });
});

test('changes only the fields that a patch sets', async () => {
  const { admin, edge } = await startForTest();
  await admin.post('/v1/domains', { ...shop, metadata: { plan: 'pro' } });

  await admin.patch('/v1/domains/shop.example', { redirectTo: 'https://new.example' });
  const patched = await admin.get('/v1/domains/shop.example');
  await admin.patch('/v1/domains/shop.example', { metadata: { plan: 'free' } });

  expect(patched.body.metadata).toEqual({ plan: 'pro' });
  expect((await edge.get('/domains/shop.example/config')).body).toEqual({
    routes: [{ redirect: { to: 'https://new.example' } }],
    domain: { name: 'shop.example', metadata: { plan: 'free' } },
  });
});

test('serves nothing for a deleted name', async () => {
  const { admin, edge } = await startForTest();
  await admin.post('/v1/domains', shop);

  expect((await admin.delete('/v1/domains/shop.example')).status).toBe(204);

  expect((await admin.delete('/v1/domains/shop.example')).status).toBe(404);
  expect((await edge.get('/domains/shop.example/config')).status).toBe(404);
  expect((await edge.get('/domains/shop.example/cert')).status).toBe(404);
});

test('paginates by name, even if a domain is removed between pages', async () => {
  const { admin } = await startForTest();
  for (const label of 'dbca') {
    await admin.post('/v1/domains', { ...shop, name: `${label}.example` });
  }
  const names = ({ body }) => body.items.map(({ name }) => name);

  const first = await admin.get('/v1/domains?limit=2');
  await admin.delete('/v1/domains/b.example');
  const second = await admin.get(`/v1/domains?limit=2&cursor=${first.body.nextCursor}`);

  expect(names(first)).toEqual(['a.example', 'b.example']);
  expect(names(second)).toEqual(['c.example', 'd.example']);
  expect(second.body.nextCursor).toBeNull();
  expect(names(await admin.get('/v1/domains?q=C.EX'))).toEqual(['c.example']);
  expect(names(await admin.get('/v1/domains?q=%25'))).toEqual([]);
  expect((await admin.get('/v1/domains?cursor=junk')).body.errors[0].field).toBe('cursor');
  expect((await admin.get('/v1/domains?limit=0')).body.errors[0].field).toBe('limit');
});

test('replaces a config only if If-Match matches', async () => {
  const { admin } = await startForTest();
  await admin.post('/v1/domains', shop);
  const path = '/v1/domains/shop.example/config';
  const ifMatch = { 'if-match': (await admin.get(path)).headers.get('etag') };

  const first = await admin.put(path, { origin: 'http://first.internal' }, ifMatch);
  const second = await admin.put(path, { origin: 'http://second.internal' }, ifMatch);
  const stored = await admin.get(path);

  expect([first.status, second.status]).toEqual([200, 412]);
  expect(stored.body).toEqual(proxyTo('http://first.internal'));
  expect(stored.headers.get('etag')).toBe(first.headers.get('etag'));
});

test("accepts a config in Gildra's form", async () => {
  const { admin } = await startForTest();
  await admin.post('/v1/domains', shop);

  const Rules = [{ Matches: [{ Destinations: [{ URL: 'http://app.internal' }] }] }];
  const { body } = await admin.put('/v1/domains/shop.example/config', { Rules });

  expect(body.httpsRedirect).toBe(false);
  expect(body.routes[0].proxy.origins[0].url).toBe('http://app.internal');
});
