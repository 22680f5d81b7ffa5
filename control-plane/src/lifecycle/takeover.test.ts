import { expect, test } from 'vitest';
import { ORIGIN } from '../testing/control-plane.ts';
import { startWithDns, TARGET } from '../testing/with-dns.ts';

const DOMAINS = '/v1/domains';
const name = 'www.shop.example';
const takeOver = { name, takeOver: true };

/** Starts with `former` holding the name, and with `next` having claimed it before that. */
async function start() {
  const plane = await startWithDns();
  const [former, next, rival] = await Promise.all(
    ['former', 'next', 'rival'].map((id) => plane.addTenant(id, { origin: ORIGIN })),
  );

  const early = (await next.post(DOMAINS, { name })).body;
  const held = (await former.post(DOMAINS, { name })).body;
  plane.publish(held);
  plane.dns.cname(name, TARGET);
  await plane.check(held);

  const served = async () => (await plane.edge.get(`/domains/${name}/config`)).body.domain;
  return { ...plane, former, next, rival, early, held, served };
}

const eventsOf = async (client, type) => (await client.get(`/v1/events?type=${type}`)).body.items;

test('the holder is served until the claim is verified, and the certificate stays', async () => {
  const { former, rival, edge, check, publish, served } = await start();
  const certificate = (await edge.get(`/domains/${name}/cert`)).body;
  expect((await rival.post(DOMAINS, { name })).body).toMatchObject({
    status: 409,
    detail: expect.stringContaining('takeOver'),
  });

  const { body: claim } = await rival.post(DOMAINS, takeOver);
  expect((await check(claim)).status).toBe('pending');
  expect((await served()).tenant).toBe('former');

  publish(claim);
  expect((await check(claim)).progress.live).toBe(true);
  expect((await served()).tenant).toBe('rival');
  expect((await edge.get(`/domains/${name}/cert`)).body).toEqual(certificate);
  expect((await former.get(`${DOMAINS}/${name}`)).status).toBe(404);

  const [lost] = await eventsOf(former, 'domain.transferred');
  const [won] = await eventsOf(rival, 'domain.transferred');
  expect([lost.data, won.data]).toEqual([{ direction: 'outgoing' }, { direction: 'incoming' }]);
  expect(JSON.stringify((await former.get('/v1/events')).body)).not.toContain('rival');
});

test('records that an owner left behind never win the name back', async () => {
  const { former, rival, check, publish } = await start();

  for (const client of [rival, former, rival]) {
    const { body: claim } = await client.post(DOMAINS, takeOver);
    expect((await check(claim)).status).toBe('pending');

    publish(claim);
    expect((await check(claim)).status).toBe('active');
  }
});

test('a claim that is stuck is upgraded once, and then keeps its records', async () => {
  const { next, early, check, publish } = await start();
  publish(early);
  expect((await check(early)).problems).toEqual([
    { code: 'name_taken', message: expect.stringContaining('takeOver') },
  ]);

  const { body: claim } = await next.post(DOMAINS, takeOver);
  const repeated = await next.post(DOMAINS, { ...takeOver, metadata: { plan: 'pro' } });
  expect(repeated).toMatchObject({
    status: 201,
    body: { dns: claim.dns, metadata: { plan: 'pro' } },
  });
  expect((await check(claim)).problems).toMatchObject([{ code: 'ownership_unproved' }]);

  publish(claim);
  expect((await check(claim)).status).toBe('active');
  expect((await next.get('/v1/tenants/next')).body.domainCount).toBe(1);
});

test('a check that began before an upgrade does not verify it with the earlier record', async () => {
  const { next, early, dns, check, publish, served } = await start();
  publish(early);

  // The look-up gets no response until the upgrade, and then succeeds when it is retried.
  const asked = Promise.withResolvers();
  const respond = dns.fail(() => asked.resolve(), { type: 'TXT' });
  const running = check(early);
  await asked.promise;
  await next.post(DOMAINS, takeOver);
  respond();

  expect((await running).status).toBe('pending');
  expect((await served()).tenant).toBe('former');
});

test('of two competing claims, the first that is verified keeps the name', async () => {
  const { next, rival, check, publish, served } = await start();
  const first = (await next.post(DOMAINS, takeOver)).body;
  const second = (await rival.post(DOMAINS, takeOver)).body;

  publish(first);
  await check(first);
  publish(second);

  expect((await check(second)).problems).toMatchObject([{ code: 'name_taken' }]);
  expect((await served()).tenant).toBe('next');
});

test.each([`${DOMAINS}/${name}`, '/v1/tenants/former', '/v1/tenants/rival'])(
  'nothing is taken over while %s is suspended',
  async (path) => {
    const { admin, rival, check, publish } = await start();
    const { body: claim } = await rival.post(DOMAINS, takeOver);
    await admin.patch(path, { suspended: true });
    publish(claim);

    expect((await check(claim)).problems).toMatchObject(
      [{ code: 'suspended' }, { code: 'name_taken' }].slice(path.endsWith('rival') ? 0 : 1),
    );

    await admin.patch(path, { suspended: false });
    expect((await check(claim)).status).toBe('active');
  },
);

test('a 409 mentions takeOver only where it would help', async () => {
  const { admin, former, rival } = await start();
  const unclaimable = { name: `a.${TARGET}`, origin: ORIGIN };
  await admin.post(DOMAINS, { ...unclaimable, tenant: 'former' });
  const detailOf = async (client, body) => (await client.post(DOMAINS, body)).body.detail;
  const plain = `${name} is already registered`;

  expect(await detailOf(admin, { name, origin: ORIGIN })).toContain('takeOver');
  expect(await detailOf(admin, unclaimable)).toBe(`a.${TARGET} is already registered`);
  expect(await detailOf(former, takeOver)).toBe(plain);

  await admin.patch(`${DOMAINS}/${name}`, { suspended: true });
  expect(await detailOf(rival, { name })).toBe(plain);
  expect(await detailOf(rival, takeOver)).toBe(plain);
});

test("the operator's takeover is a claim too, also without a tenant", async () => {
  const { admin, check, publish, served } = await start();
  const request = { ...takeOver, origin: ORIGIN, metadata: { customer: 1 }, verify: false };

  const { body: claim, headers } = await admin.post(DOMAINS, request);
  expect((await admin.get(headers.get('location'))).body).toMatchObject({
    status: 'pending',
    tenant: null,
  });
  expect((await admin.post(DOMAINS, request)).body.dns).toEqual(claim.dns);
  expect((await admin.post(DOMAINS, { ...request, metadata: { customer: 2 } })).status).toBe(409);

  publish(claim);
  await check(claim);
  expect((await served()).metadata).toEqual({ customer: 1 });
  expect((await admin.post(DOMAINS, request)).body.detail).toContain('a claim that has a tenant');
});

test("the location of the operator's claim is that claim, whoever else has the name", async () => {
  const { admin, held, dns, check } = await start();
  dns.remove(name);
  await check(held);

  const { headers } = await admin.post(DOMAINS, { name, tenant: 'rival', verify: true });

  expect((await admin.get(headers.get('location'))).body.tenant).toBe('rival');
});

test('a name that has moved away needs no takeOver, and is reported as transferred', async () => {
  const { former, held, early, dns, check, publish } = await start();
  dns.remove(name);
  await check(held);
  publish(early);

  expect((await check(early)).status).toBe('active');
  expect(await eventsOf(former, 'domain.transferred')).toHaveLength(1);
  expect((await eventsOf(former, 'domain.deleted'))[0].data.reason).toBe(
    'it had moved away, and another tenant proved that it owns it',
  );
});
