import { expect, test } from 'vitest';
import { createHierarchy } from '../../testing/certificates.ts';
import { eventually, ORIGIN, startForTest } from '../../testing/control-plane.ts';

const read = async (client, query = '') => (await client.get(`/v1/overview${query}`)).body;
const expiring = async (client, kind) =>
  (await read(client)).expiries.reduce((sum, day) => sum + day[kind], 0);

async function startWithDomains() {
  const plane = await startForTest();
  const acme = await plane.addTenant('acme', { origin: ORIGIN });

  await plane.admin.post('/v1/domains', { name: 'own.example', origin: ORIGIN });
  await plane.admin.post('/v1/domains', { name: 'a.example', tenant: 'acme' });
  await plane.admin.post('/v1/domains', { name: 'b.example', tenant: 'acme' });
  await acme.post('/v1/domains', { name: 'claim.example' });
  return { ...plane, acme };
}

test('/v1/me returns the role and tenant of the token', async () => {
  const { admin, addTenant } = await startForTest();
  const acme = await addTenant('acme');

  expect((await admin.get('/v1/me')).body).toEqual({ role: 'admin', tenant: null });
  expect((await acme.get('/v1/me')).body).toEqual({ role: 'tenant', tenant: 'acme' });
});

test('the counts agree with the lists after every kind of change', async () => {
  const { admin, acme } = await startWithDomains();
  const changes = [
    () => admin.patch('/v1/domains/a.example', { suspended: true }),
    () => admin.patch('/v1/tenants/acme', { suspended: true }),
    () => admin.delete('/v1/domains/a.example'),
    () => admin.patch('/v1/tenants/acme', { suspended: false }),
    () => admin.post('/v1/domains', { name: 'claim.example', tenant: 'acme' }),
  ];
  expect((await read(admin)).domains).toEqual({ pending: 1, active: 3, moved: 0, suspended: 0 });

  for (const change of changes) {
    expect((await change()).status).toBeLessThan(300);

    for (const client of [admin, acme]) {
      for (const [status, count] of Object.entries((await read(client)).domains)) {
        expect((await client.get(`/v1/domains?status=${status}`)).body.items).toHaveLength(count);
      }
    }
  }
});

test('an issued certificate is counted once, and only while its name is registered', async () => {
  const { admin, acme } = await startWithDomains();
  const issued = async () => [await expiring(admin, 'issued'), await expiring(acme, 'issued')];
  const renewals = async () => (await admin.get('/v1/events?type=certificate.renewed')).body.items;

  await admin.post('/v1/domains/a.example/certificate');
  await eventually(renewals).not.toEqual([]);
  expect(await issued()).toEqual([3, 2]);

  await admin.delete('/v1/domains/a.example');
  expect(await issued()).toEqual([2, 1]);

  await admin.post('/v1/domains', { name: 'a.example', origin: ORIGIN });
  expect(await issued()).toEqual([3, 1]);
});

test('the attention list has an expiring upload before a pending claim', async () => {
  const { admin, acme, addTenant, skip, now } = await startWithDomains();
  const attention = async (client) => (await read(client)).attention.map(({ name }) => name);
  const { cert, key } = await (await createHierarchy()).issue(['b.example']);

  const { body } = await admin.put('/v1/domains/b.example/certificate', { cert, key });
  skip(Date.parse(body.certificate.notAfter) - now() - 60_000);

  await eventually(() => attention(admin)).toEqual(['b.example', 'claim.example']);
  await eventually(() => attention(acme)).toEqual(['b.example', 'claim.example']);
  expect(await expiring(acme, 'uploaded')).toBe(1);
  expect(await attention(await addTenant('other'))).toEqual([]);
});
