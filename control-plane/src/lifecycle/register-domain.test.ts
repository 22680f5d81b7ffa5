import { describe, expect, test } from 'vitest';
import { ORIGIN, startForTest } from '../testing/control-plane.ts';
import { startWithDns, TARGET } from '../testing/with-dns.ts';

const DOMAINS = '/v1/domains';
const www = { name: 'www.shop.example', origin: ORIGIN };

const namesOf = async (client) => (await client.get(DOMAINS)).body.items.map(({ name }) => name);

describe('verify', () => {
  test.each([
    ['ownership', undefined],
    ['routing', undefined],
    ['certificate', undefined],
    ['ownership', 'acme'],
  ])('waits for the %s record, with tenant %s', async (purpose, tenant) => {
    const delegation = { zone: 'acme.saas.example' };
    const { admin, edge, addTenant, check, publish } = await startWithDns({ delegation });
    await addTenant('acme');
    const served = () => edge.get(`/domains/${www.name}/config`);

    const { body: claim } = await admin.post(DOMAINS, { ...www, tenant, verify: true });
    expect(await check(claim)).toMatchObject({ status: 'pending', dns: claim.dns });
    expect((await served()).status).toBe(404);

    publish(claim, purpose);
    expect((await check(claim)).status).toBe('active');
    expect((await served()).body.domain.tenant).toBe(tenant);
  });

  test("is not satisfied by an earlier customer's records, or by the shared target", async () => {
    const { admin, dns, check, publish } = await startWithDns();
    publish((await admin.post(DOMAINS, { ...www, verify: true })).body);
    dns.cname(www.name, TARGET);
    await admin.delete(`${DOMAINS}/${www.name}`);

    const { body: claim } = await admin.post(DOMAINS, { ...www, verify: true });

    expect((await check(claim)).status).toBe('pending');
    expect((await admin.post(DOMAINS, { ...www, verify: true })).status).toBe(409);
    expect((await admin.get('/v1/overview')).body).toMatchObject({
      domains: { pending: 1 },
      attention: [{ name: www.name }],
    });
    expect((await admin.post(DOMAINS, www)).body.status).toBe('active');
  });

  test('follows the rules for claims, and a tenant cannot turn it off', async () => {
    const { admin, addTenant } = await startWithDns();
    const acme = await addTenant('acme', { origin: ORIGIN });

    for (const name of [`a.${TARGET}`, 'github.io']) {
      expect((await admin.post(DOMAINS, { ...www, name, verify: true })).status).toBe(400);
      expect((await admin.post(DOMAINS, { ...www, name, verify: false })).status).toBe(201);
    }
    expect((await acme.post(DOMAINS, { name: www.name, verify: false })).body.status).toBe(
      'pending',
    );
  });

  test('applies to the rows of an import', async () => {
    const { admin, addTenant } = await startWithDns();
    await addTenant('acme', { origin: ORIGIN });
    await admin.post(DOMAINS, { ...www, name: 'held.example' });
    const file = [
      'name,origin,tenant,status,Verify,take over',
      `a.example,${ORIGIN},,pending`,
      'a.example,,acme',
      'b.example,,acme,,no',
      'held.example,,acme,,,TRUE',
      'c.example,,acme,suspended',
      'd.example,,acme,,maybe',
    ].join('\n');
    const run = async (query) => (await admin.post(`${DOMAINS}/import?${query}`, file)).body;
    const errors = [
      { line: 6, message: expect.stringContaining('is suspended') },
      { line: 7, message: 'verify: must be true or false' },
    ];

    expect(await run('verify=true&dryRun=true')).toMatchObject({ created: 4, errors });
    expect(await run('verify=true')).toMatchObject({ created: 4, errors });
    expect(await run('verify=true')).toMatchObject({ unchanged: 4, errors });
    expect((await admin.get(`${DOMAINS}?status=pending`)).body.items).toMatchObject([
      { name: 'a.example', tenant: null },
      { name: 'a.example', tenant: 'acme' },
      { name: 'held.example', tenant: 'acme' },
    ]);
  });
});

test('a stored name stays usable when the rules would refuse it', async () => {
  const names = [TARGET, 'app.saas.example'];
  const file = names.map((name) => JSON.stringify({ ...www, name })).join('\n');
  const before = await startForTest();
  await before.admin.post(`${DOMAINS}/import`, file);
  await before.close();

  const settings = { cnameTarget: TARGET, reservedNames: ['*.saas.example'] };
  const { admin, edge } = await startForTest({ dataDir: before.dataDir, settings });
  expect((await admin.post(`${DOMAINS}/import`, file)).body.unchanged).toBe(2);

  for (const name of names) {
    expect((await edge.get(`/domains/${name}/config`)).status).toBe(200);
    expect((await admin.patch(`${DOMAINS}/${name}`, { metadata: {} })).status).toBe(200);
    expect((await admin.delete(`${DOMAINS}/${name}`)).status).toBe(204);
    expect((await admin.post(DOMAINS, { ...www, name })).body.errors[0].field).toBe('name');
  }
  expect((await admin.post(`${DOMAINS}/import`, file)).body.failed).toBe(2);
});

describe('apexAndWww', () => {
  const pair = { ...www, apexAndWww: true };

  test.each([
    ['www.shop.example', 'shop.example', 'A'],
    ['shop.co.uk', 'www.shop.co.uk', 'CNAME'],
  ])('serves %s, and redirects %s to it', async (name, other, type) => {
    const { admin, edge } = await startWithDns();
    const add = () => admin.post(DOMAINS, { ...pair, name }, { 'idempotency-key': 'one' });
    const expected = { name, redirectFrom: { name: other, status: 'active', dns: [{ type }] } };

    expect((await add()).body).toMatchObject(expected);
    expect(await add()).toMatchObject({ status: 201, body: expected });
    expect((await edge.get(`/domains/${other}/config`)).body.routes).toEqual([
      { redirect: { to: `https://${name}` } },
    ]);

    const { token } = (await admin.post(`${DOMAINS}/${name}/setup-link`)).body;
    expect((await admin.post('/setup/status', { token })).body).toMatchObject(expected);

    await admin.delete(`${DOMAINS}/${other}`);
    expect((await admin.get(`${DOMAINS}/${name}`)).body).not.toHaveProperty('redirectFrom');
  });

  test('registers both names or neither', async () => {
    const { admin, addTenant } = await startWithDns({ reservedNames: ['saas.example'] });
    await addTenant('small', { quotas: { domains: 1 } });
    await admin.post(DOMAINS, { ...www, name: 'held.example' });
    const cases = [
      [{ name: 'www.held.example' }, 'held.example is already registered'],
      [{ name: 'www.saas.example' }, 'saas.example, which is reserved'],
      [{ name: 'blog.shop.example' }, 'is neither'],
      [{ name: '*.shop.example' }, 'is neither'],
      [{ tenant: 'small' }, 'quota'],
      [{ origin: undefined, redirectTo: 'https://shop.example' }, 'redirect loop'],
    ];

    for (const [fields, reason] of cases) {
      expect((await admin.post(DOMAINS, { ...pair, ...fields })).body.detail).toContain(reason);
    }
    expect(await namesOf(admin)).toEqual(['held.example']);
  });

  test('takes both names over, each when it is verified', async () => {
    const { admin, addTenant, check, publish } = await startWithDns();
    const acme = await addTenant('acme', { origin: ORIGIN });
    await admin.post(DOMAINS, pair);

    const { body } = await acme.post(DOMAINS, { name: www.name, apexAndWww: true, takeOver: true });
    publish(body);
    expect(await check(body)).toMatchObject({
      status: 'active',
      redirectFrom: { status: 'pending' },
    });

    publish(body.redirectFrom);
    expect((await check({ name: 'shop.example', tenant: 'acme' })).status).toBe('active');
    expect(await namesOf(admin)).toEqual(['shop.example', www.name]);
  });
});
