import { expect, test } from 'vitest';
import { ORIGIN, startForTest } from '../testing/control-plane.ts';

async function startWith(name) {
  const plane = await startForTest();
  await plane.admin.post('/v1/domains', { name, origin: ORIGIN });

  async function purge(body, client = plane.admin) {
    const { cursor } = (await plane.edge.get('/changes')).body;
    const response = await client.post(`/v1/domains/${name}/purge`, body);
    const { changes } = (await plane.edge.get(`/changes?cursor=${cursor}`)).body;
    return { ...response, purges: changes.flatMap((change) => change.purge ?? []) };
  }
  return { ...plane, purge };
}

test('a purge enters the change feed, with paths normalized as on the edges', async () => {
  const domain = 'shop.example';
  const { purge } = await startWith(domain);

  expect((await purge()).purges).toEqual([{ domain }]);
  expect(
    (await purge({ urls: ["https://Shop.example:8443/%61/ü?q='#top"], prefixes: ['/b/'] })).purges,
  ).toEqual([
    { domain, host: domain, path: '/a/%C3%BC?q=%27' },
    { domain, host: domain, path: "/a/%C3%BC?q='" },
    { domain, host: domain, prefix: '/b' },
  ]);
});

test('under a wildcard, a URL covers one name and a path all of them', async () => {
  const domain = '*.shop.example';
  const { purge } = await startWith(domain);

  expect((await purge({ urls: ['https://a.shop.example/x', '/y'] })).purges).toEqual([
    { domain, host: 'a.shop.example', path: '/x' },
    { domain, path: '/y' },
  ]);
});

test('bad input names its field, and purges nothing', async () => {
  const { purge } = await startWith('shop.example');

  for (const [body, field] of [
    [{ urls: ['/a', 'https://other.example/'] }, 'urls[1]'],
    [{ urls: ['a'] }, 'urls[0]'],
    [{ urls: [] }, 'urls'],
    [{ prefixes: ['/a?b'] }, 'prefixes[0]'],
  ]) {
    expect(await purge(body)).toMatchObject({
      status: 400,
      body: { errors: [{ field }] },
      purges: [],
    });
  }
});

test('a tenant may cache, but cannot serve from disk or purge a name that it only claims', async () => {
  const { addTenant, admin, edge } = await startForTest();
  const tenant = await addTenant('acme');
  const create = (route) =>
    tenant.post('/v1/domains', { name: 'shop.example', config: { routes: [route] } });

  expect((await create({ files: { root: '/srv' } })).body.detail).toContain('only the operator');
  expect((await create({ fastcgi: { address: 'php:9000', root: '/srv' } })).body.detail).toContain(
    'only the operator',
  );
  expect((await create({ respond: {}, cache: true })).body.status).toBe('pending');

  const { cursor } = (await edge.get('/changes')).body;
  expect((await tenant.post('/v1/domains/shop.example/purge')).status).toBe(204);
  expect((await edge.get(`/changes?cursor=${cursor}`)).body.changes).toEqual([]);
  expect((await admin.get('/v1/events')).body.items).toContainEqual(
    expect.objectContaining({ type: 'domain.purged', tenant: 'acme' }),
  );
});
