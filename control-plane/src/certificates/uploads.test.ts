import { X509Certificate } from 'node:crypto';
import { expect, test } from 'vitest';
import { createHierarchy } from '../testing/certificates.ts';
import { eventually, ORIGIN, startForTest } from '../testing/control-plane.ts';
import { DAY_MS } from '../time.ts';

const ca = await createHierarchy();

/** A control plane with `names` registered for the tenant acme. */
async function startWith(names, quotas = {}) {
  const plane = await startForTest();
  const acme = await plane.addTenant('acme', { origin: ORIGIN, quotas });
  for (const name of names) await plane.admin.post('/v1/domains', { name, tenant: 'acme' });

  return {
    ...plane,
    acme,
    served: async (name) => (await plane.edge.get(`/domains/${name}/cert`)).body.Cert,

    async upload(name, covered, options) {
      const { cert, key } = await ca.issue(covered, options);
      return { cert, ...(await acme.put(`/v1/domains/${name}/certificate`, { cert, key })) };
    },
  };
}

const issuerOf = (chain) => new X509Certificate(chain).issuer;

test("a wildcard serves its tenant's covered names, and nobody else's", async () => {
  const { admin, addTenant, upload, served } = await startWith([
    'a.shop.example',
    'x.y.shop.example',
  ]);
  await addTenant('other', { origin: ORIGIN });
  await admin.post('/v1/domains', { name: 'b.shop.example', tenant: 'other' });

  const { cert, body } = await upload('a.shop.example', ['*.shop.example']);
  const later = await admin.post('/v1/domains', { name: 'c.shop.example', tenant: 'acme' });

  expect(body.certificate).toMatchObject({
    status: 'issued',
    source: 'uploaded',
    issuer: 'CN=Lower',
  });
  expect(later.body.certificate.source).toBe('uploaded');
  expect([await served('a.shop.example'), await served('c.shop.example')]).toEqual([cert, cert]);
  expect(issuerOf(await served('b.shop.example'))).toContain('Lintel local CA');
  expect(issuerOf(await served('x.y.shop.example'))).toContain('Lintel local CA');
  expect(await served('unregistered.shop.example')).toBeUndefined();
});

test('a list shows each domain exactly as reading it alone does', async () => {
  const { admin, addTenant, upload } = await startWith(['a.shop.example', 'b.shop.example']);
  await addTenant('other', { origin: ORIGIN });
  await admin.post('/v1/domains', { name: 'c.shop.example', tenant: 'other' });
  await admin.post('/v1/domains', { name: 'd.shop.example', origin: ORIGIN });
  await upload('a.shop.example', ['a.shop.example'], { toDays: 50 });
  await upload('b.shop.example', ['*.shop.example'], { toDays: 60 });

  const { items } = (await admin.get('/v1/domains')).body;

  expect(items.map(({ tenant, certificate }) => [tenant, certificate.source])).toEqual([
    ['acme', 'uploaded'],
    ['acme', 'uploaded'],
    ['other', 'issued'],
    [null, 'issued'],
  ]);
  expect(items[0].certificate.notAfter < items[1].certificate.notAfter).toBe(true);
  for (const item of items) {
    expect((await admin.get(`/v1/domains/${item.name}`)).body).toEqual(item);
  }
});

test('an exact name wins over a wildcard, until it is removed', async () => {
  const { acme, upload, served } = await startWith(['a.shop.example', 'b.shop.example']);

  const exact = await upload('a.shop.example', ['a.shop.example']);
  const wildcard = await upload('b.shop.example', ['*.shop.example']);
  expect(await served('a.shop.example')).toBe(exact.cert);

  await acme.delete('/v1/domains/a.shop.example/certificate');
  expect(await served('a.shop.example')).toBe(wildcard.cert);

  await acme.delete('/v1/domains/a.shop.example/certificate');
  expect(issuerOf(await served('b.shop.example'))).toContain('Lintel local CA');
});

test('a certificate is stored once, and the one it replaces is deleted', async () => {
  const names = ['a.example', 'b.example', 'c.example'];
  const { upload, served } = await startWith(names, { certificates: 1 });

  await upload('a.example', ['a.example', 'b.example']);
  const renewed = await upload('b.example', ['b.example', 'a.example']);
  const another = await upload('c.example', ['c.example']);

  expect(await served('a.example')).toBe(renewed.cert);
  expect(another.body).toMatchObject({ status: 403, code: 'quota_exceeded' });
});

test('a rejected upload does not change the certificate that is served', async () => {
  const { upload, served } = await startWith(['a.example']);
  const { cert } = await upload('a.example', ['a.example']);

  const refused = await upload('a.example', ['b.example']);

  expect(refused.body).toMatchObject({ status: 400, errors: [{ field: 'cert' }] });
  expect(await served('a.example')).toBe(cert);
});

test('warns once before an upload expires, and never serves it afterwards', async () => {
  const { acme, upload, served, skip } = await startWith(['a.example']);
  const warnings = async () => (await acme.get('/v1/events?type=certificate.expiring')).body.items;
  const problems = async () => (await acme.get('/v1/domains/a.example')).body.problems;

  await upload('a.example', ['a.example'], { toDays: 40 });
  expect(await problems()).toEqual([]);

  skip(11 * DAY_MS);
  await eventually(warnings).toMatchObject([{ domain: 'a.example', data: { source: 'uploaded' } }]);
  expect(await problems()).toMatchObject([{ code: 'certificate_expiring' }]);

  skip(30 * DAY_MS);
  expect(issuerOf(await served('a.example'))).toContain('Lintel local CA');
  expect(await warnings()).toHaveLength(1);
});
