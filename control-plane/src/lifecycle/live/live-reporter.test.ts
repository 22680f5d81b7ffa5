import { expect, test } from 'vitest';
import { createHierarchy } from '../../testing/certificates.ts';
import { eventually, ORIGIN, startForTest } from '../../testing/control-plane.ts';
import { newStorage, openForTest } from '../../testing/databases.ts';
import { startWithDns, TARGET } from '../../testing/with-dns.ts';
import { DAY_MS } from '../../time.ts';
import { DOMAINS_PER_BATCH } from './sweeps.ts';

const authority = await createHierarchy();
const SEED = Number(process.env.PROPERTY_SEED ?? 1);
/** No CA is reached: names do not resolve in these tests, so only uploads serve them. */
const NO_LOCAL_CA = {
  issuers: [{ type: 'acme', directory: 'https://127.0.0.1:1/directory', acceptTerms: true }],
};

async function readAll({ admin }, path: string) {
  const items = [];
  let cursor = '';
  do {
    const { body } = await admin.get(`${path}?limit=1000${cursor}`);
    items.push(...body.items);
    cursor = body.nextCursor && `&cursor=${body.nextCursor}`;
  } while (cursor);
  return items;
}

/** Each domain's reports, oldest first: `live`, or the reason why it went down. */
async function reports(plane) {
  const byDomain = {};
  for (const { type, domain, data } of (await readAll(plane, '/v1/events')).reverse()) {
    if (type !== 'domain.live' && type !== 'domain.down') continue;
    byDomain[domain] = [...(byDomain[domain] ?? []), data.reason ?? 'live'];
  }
  return byDomain;
}

async function upload({ admin }, name: string, names = [name], toDays = 90) {
  const { cert, key } = await authority.issue(names, { toDays });
  return admin.put(`/v1/domains/${name}/certificate`, { cert, key });
}

/** Gives the tenant `acme` more live domains than two batches hold. */
async function addMany(plane) {
  const names = Array.from({ length: 2 * DOMAINS_PER_BATCH + 1 }, (_, n) => `n${n}.shop.example`);
  await plane.admin.post('/v1/tenants', { id: 'acme', origin: ORIGIN });
  const csv = `name,tenant\n${names.map((name) => `${name},acme\n`).join('')}`;
  await fetch(`${plane.url}/v1/domains/import`, {
    method: 'POST',
    headers: { authorization: `Bearer ${plane.adminToken}`, 'content-type': 'text/csv' },
    body: csv,
  }).then((response) => response.text());
  await upload(plane, names[0], ['*.shop.example']);

  const all = (...history) => Object.fromEntries(names.map((name) => [name, history]));
  await eventually(() => reports(plane)).toEqual(all('live'));
  return all;
}

test('each change to one domain is reported with it, and a renewal is not', async () => {
  const plane = await startForTest();
  const { admin, edge } = plane;
  const name = 'shop.example';

  await admin.post('/v1/domains', { name, origin: ORIGIN });
  await edge.get(`/domains/${name}/cert`);
  await admin.post(`/v1/domains/${name}/certificate`, {});
  await eventually(
    async () => (await admin.get('/v1/events?type=certificate.renewed')).body.items,
  ).toHaveLength(1);
  await admin.patch(`/v1/domains/${name}`, { suspended: true });
  await admin.patch(`/v1/domains/${name}`, { suspended: false });
  await admin.delete(`/v1/domains/${name}`);
  await admin.post('/v1/domains', { name, origin: ORIGIN });

  expect(await reports(plane)).toEqual({
    [name]: ['live', 'suspended', 'live', 'deleted', 'live'],
  });
});

test('verification, DNS checks and a takeover are reported to the owner that they concern', async () => {
  const plane = await startWithDns();
  const name = 'www.shop.example';
  const former = await plane.addTenant('former', { origin: ORIGIN });
  const next = await plane.addTenant('next', { origin: ORIGIN });

  const { body: held } = await former.post('/v1/domains', { name });
  await upload({ admin: former }, name);
  plane.publish(held);
  for (const target of [TARGET, 'former-host.example', TARGET]) {
    plane.dns.remove(name, 'CNAME');
    plane.dns.cname(name, target);
    await plane.check(held);
  }

  const { body: claim } = await next.post('/v1/domains', { name, takeOver: true });
  await upload({ admin: next }, name);
  plane.publish(claim);
  await plane.check(claim);

  expect(await reports({ admin: former })).toEqual({
    [name]: ['live', 'moved', 'live', 'taken_over'],
  });
  expect(await reports({ admin: next })).toEqual({ [name]: ['live'] });
});

test('a domain goes down when its last certificate expires or is removed', async () => {
  const plane = await startForTest({ settings: NO_LOCAL_CA });
  const name = 'www.shop.example';
  await plane.admin.post('/v1/domains', { name, origin: ORIGIN });
  await upload(plane, name, ['*.shop.example'], 20);
  await upload(plane, name, [name], 10);

  plane.skip(11 * DAY_MS);
  await plane.admin.patch(`/v1/domains/${name}`, { metadata: {} });
  expect(await reports(plane)).toEqual({ [name]: ['live'] });

  plane.skip(10 * DAY_MS);
  await eventually(() => reports(plane)).toEqual({ [name]: ['live', 'certificate_expired'] });

  await upload(plane, name, [name, '*.shop.example']);
  await plane.admin.delete(`/v1/domains/${name}/certificate`);
  expect((await reports(plane))[name].slice(2)).toEqual(['live', 'no_certificate']);
});

test('a change to many domains is reported once for each, across control planes and restarts', async () => {
  const first = await startForTest({ settings: NO_LOCAL_CA, edgesAreUp: () => false });
  const all = await addMany(first);

  await first.admin.patch('/v1/tenants/acme', { suspended: true });
  await first.close();
  const options = { dataDir: first.dataDir, settings: NO_LOCAL_CA, edgesAreUp: () => false };
  const [second] = [await startForTest(options), await startForTest(options)];
  await eventually(() => reports(second)).toEqual(all('live', 'suspended'));
});

test('control planes report by the settings of the one that started last', async () => {
  const old = await startForTest();
  await old.admin.post('/v1/domains', { name: 'shop.example', origin: ORIGIN });
  await upload(old, 'shop.example');

  await startForTest({ dataDir: old.dataDir, settings: { addresses: ['127.0.0.1'] } });
  await old.admin.patch('/v1/domains/shop.example', { metadata: {} });
  expect(await reports(old)).toEqual({ 'shop.example': ['live', 'dns'] });
});

test(`after random operations, replaying the events gives progress.live (seed ${SEED})`, async () => {
  let state = SEED;
  const pick = (choices) => {
    state = (state * 48_271) % 2_147_483_647;
    return choices[state % choices.length];
  };
  let aheadDays = 0;
  const now = () => Date.now() + aheadDays * DAY_MS;
  const events = { retentionDays: 3650 };
  const first = await startForTest({ settings: { events }, now });
  const startPlane = (settings) =>
    startForTest({ dataDir: first.dataDir, settings: { ...settings, events }, now });
  let planes = [first, await startPlane({})];

  const names = ['a.shop.example', 'b.shop.example', '*.shop.example', 'other.example'];
  const domain = () => `/v1/domains/${pick(names)}`;
  const tenants = ['acme', 'globex'];
  const tenant = () => `/v1/tenants/${pick(tenants)}`;
  for (const id of tenants) await planes[0].admin.post('/v1/tenants', { id, origin: ORIGIN });

  const add = ({ admin }) =>
    admin.post('/v1/domains', {
      name: pick(names),
      tenant: pick(tenants),
      origin: pick([ORIGIN, undefined]),
    });
  const addUpload = (plane) => {
    const name = pick(names);
    return upload(
      plane,
      name,
      pick([[name], names, ['*.shop.example']]),
      aheadDays + pick([5, 50]),
    );
  };
  const operations = [
    ...[add, add, addUpload, addUpload],
    ({ admin }) => admin.delete(domain()),
    ({ admin }) => admin.delete(`${domain()}/certificate`),
    ({ admin }) => admin.patch(domain(), { suspended: pick([true, false, false]) }),
    ({ admin }) => admin.patch(tenant(), { suspended: pick([true, false, false]) }),
    ({ admin }) => admin.patch(tenant(), pick([{ config: null }, { origin: ORIGIN }])),
    () => {
      aheadDays += pick([3, 30]);
    },
  ];

  async function findMismatches() {
    const histories = await reports(planes[0]);
    const domains = await readAll(planes[0], '/v1/domains');
    return names.filter((name) => {
      const isLive = domains.some((each) => each.name === name && each.progress.live);
      return isLive !== (histories[name]?.at(-1) === 'live');
    });
  }

  for (const settings of [NO_LOCAL_CA, { cnameTarget: 'edge.saas.example' }, {}]) {
    for (let step = 0; step < 30; step++) {
      expect((await pick(operations)(pick(planes)))?.status ?? 200).toBeLessThan(500);
      await eventually(findMismatches).toEqual([]);
    }
    for (const plane of planes) await plane.close();
    planes = [await startPlane(settings), await startPlane(settings)];
    await eventually(findMismatches).toEqual([]);
  }

  const histories = Object.values(await reports(planes[0]));
  expect(histories.flat().length).toBeGreaterThan(3);
  for (const history of histories) {
    expect(history.map((report) => report === 'live')).toEqual(history.map((_, n) => n % 2 === 0));
  }
});

test('an upgrade reports nothing, and the first change after it is reported', async () => {
  const storage = await newStorage();
  const plane = await startForTest(storage);
  for (const name of ['a.example', 'b.example', 'c.example']) {
    await plane.admin.post('/v1/domains', { name, origin: ORIGIN });
    await upload(plane, name);
  }
  const store = await openForTest(storage);
  await store.write(async ({ db }) => {
    await db.updateTable('domains').set({ isLive: null, liveUntil: null }).execute();
    await db.updateTable('installation').set({ liveSettings: null }).execute();
    await db.deleteFrom('events').execute();
  });

  await plane.admin.patch('/v1/domains/a.example', { suspended: true });
  await plane.admin.delete('/v1/domains/b.example');
  await startForTest(storage);

  expect(await reports(plane)).toEqual({ 'a.example': ['suspended'], 'b.example': ['deleted'] });
  const stored = store.db.selectFrom('domains').select(['name', 'isLive']).orderBy('name');
  expect(await stored.execute()).toEqual([
    { name: 'a.example', isLive: 0 },
    { name: 'c.example', isLive: 1 },
  ]);
});
