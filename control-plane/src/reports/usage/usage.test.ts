import { expect, test } from 'vitest';
import { eventually, startForTest } from '../../testing/control-plane.ts';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../time.ts';

const used = (domain, tenant, requests) => ({ domain, tenant, ...amounts(requests) });
const amounts = (requests) => ({ requests, bytesIn: requests * 10, bytesOut: requests * 100 });

const report = ({ edge }, sequence, domains, id = 'one') =>
  edge.post('/usage', { edge: { id, hostname: `${id}.example`, workers: 2 }, sequence, domains });
const total = async (client, query = '') => (await client.get(`/v1/usage?${query}`)).body.total;

test('counts each report once, however often and to whichever control plane it is sent', async () => {
  const plane = await startForTest();
  const replica = await startForTest({ dataDir: plane.dataDir });
  const domains = [used('a.example', undefined, 1), used('a.example', undefined, 2)];

  await Promise.all([plane, replica, plane].map((each) => report(each, 1, domains)));
  await report(plane, 2, domains);
  await report(replica, 1, domains);
  await report(replica, 2, domains);
  await report(plane, 1, domains, 'two');

  expect(await total(plane.admin)).toEqual(amounts(9));
  expect(await total(plane.admin, 'domain=A.example')).toEqual(amounts(9));
});

test('shows each tenant only its own usage, even of a domain that changed owner', async () => {
  const plane = await startForTest();
  const acme = await plane.addTenant('acme');
  await report(plane, 1, [
    used('a.example', 'acme', 1),
    used('a.example', 'other', 2),
    used('b.example', 'acme', 4),
    used('c.example', undefined, 8),
  ]);

  expect(await total(plane.admin)).toEqual(amounts(15));
  expect(await total(plane.admin, 'tenant=other')).toEqual(amounts(2));
  expect(await total(plane.admin, 'domain=a.example')).toEqual(amounts(3));
  expect(await total(acme)).toEqual(amounts(5));
  expect(await total(acme, 'domain=a.example')).toEqual(amounts(1));
  expect(await total(acme, 'domain=c.example')).toEqual(amounts(0));

  await plane.admin.delete('/v1/tenants/acme');
  plane.skip(HOUR_MS);
  expect(await total(await plane.addTenant('acme'))).toEqual(amounts(0));
  expect(await total(plane.admin, 'tenant=acme')).toEqual(amounts(5));
});

test('returns a point for each hour or day, and rejects an invalid period', async () => {
  let time = Date.parse('2030-01-31T22:30:00Z');
  const plane = await startForTest({ now: () => time });
  const read = async (query) => (await plane.admin.get(`/v1/usage?${query}`)).body;
  const requests = async (query) => (await read(query)).series.map((point) => point.requests);

  await report(plane, 1, [used('a.example', undefined, 1)]);
  time += 2 * HOUR_MS;
  await report(plane, 2, [used('a.example', undefined, 2)]);

  expect(await requests('from=2030-01-31T22:10:00Z')).toEqual([1, 0, 2]);
  expect(await requests('from=2030-01-30&interval=day')).toEqual([0, 1, 2]);
  expect((await read('from=2030-01-01&to=2030-02-01')).total).toEqual(amounts(1));
  for (const from of ['2031-01-01', '2020-01-01', 'yesterday', '0000-01-01']) {
    expect((await read(`from=${from}`)).errors).toMatchObject([{ field: 'from' }]);
  }
});

test('accepts the largest report, with the largest amounts', async () => {
  const plane = await startForTest();
  const domains = Array.from({ length: 2000 }, (_, index) => ({
    ...used(`${index}.example`, `tenant-${index}`, 1),
    bytesOut: Number.MAX_SAFE_INTEGER,
  }));

  expect((await report(plane, 1, domains)).status).toBe(204);
  expect((await total(plane.admin)).requests).toBe(2000);
});

test("prunes a domain's usage first, and its tenant's later", async () => {
  const plane = await startForTest({
    settings: { usage: { retentionDays: 9, domainRetentionDays: 2 } },
  });
  await report(plane, 1, [used('a.example', 'acme', 1)]);

  plane.skip(3 * DAY_MS);
  await report(plane, 2, []);
  await eventually(() => total(plane.admin, 'interval=day&domain=a.example')).toEqual(amounts(0));
  expect(await total(plane.admin, 'interval=day&tenant=acme')).toEqual(amounts(1));

  plane.skip(7 * DAY_MS);
  await report(plane, 3, []);
  await eventually(() => total(plane.admin, 'interval=day')).toEqual(amounts(0));
});

test('lists an edge until it stops reporting', async () => {
  const plane = await startForTest();

  await report(plane, 1, [], 'one');
  plane.skip(2 * MINUTE_MS);
  await report(plane, 1, [], 'two');

  const { body } = await plane.admin.get('/v1/edges');
  expect(body.items).toMatchObject([{ id: 'two', hostname: 'two.example', workers: 2 }]);
});
