import { X509Certificate } from 'node:crypto';
import { Cipher } from '@lintel/shared/secrets/cipher';
import { expect, test } from 'vitest';
import { createHierarchy } from '../testing/certificates.ts';
import { eventually, ORIGIN, startForTest } from '../testing/control-plane.ts';
import { newStorage, openForTest } from '../testing/databases.ts';
import { DAY_MS } from '../time.ts';
import { saveCertificate } from './issued.ts';

const authority = await createHierarchy();
const [A, B] = ['a.shop.example', 'b.shop.example'];
/** It is never reached, because the edges count as down. */
const issuers = [{ type: 'acme', directory: 'https://127.0.0.1:1/directory', acceptTerms: true }];

async function start(names: string[]) {
  const storage = await newStorage();
  const settings = { ...storage.settings, issuers };
  const plane = await startForTest({ ...storage, settings, edgesAreUp: () => false });
  const { admin, edge } = plane;
  for (const name of names) await admin.post('/v1/domains', { name, origin: ORIGIN });

  return {
    ...plane,
    domain: async (name) => (await admin.get(`/v1/domains/${name}`)).body,
    served: async (name) => (await edge.get(`/domains/${name}/cert`)).body.Cert,
    warnings: async () => (await admin.get('/v1/events?type=certificate.expiring')).body.items,

    async countUploads() {
      const { expiries } = (await admin.get('/v1/overview')).body;
      return expiries.reduce((sum, { uploaded }) => sum + uploaded, 0);
    },

    async upload(name, names, toDays, imported = true) {
      const { cert, key } = await authority.issue(names, { fromDays: toDays - 90, toDays });
      const { status } = await admin.put(`/v1/domains/${name}/certificate`, {
        cert,
        key,
        imported,
      });
      expect(status).toBe(200);
      return cert;
    },

    /** Stores a certificate as a finished order does. */
    async issue(name, toDays) {
      const { cert: chain, key } = await authority.issue([name], { toDays });
      const issuance = {
        name,
        issuer: 'letsencrypt',
        leaf: new X509Certificate(chain),
        chain,
        key,
      };
      const store = await openForTest(storage, plane.now);
      await store.write((write) =>
        saveCertificate(write, new Cipher(storage.encryptionKey), issuance),
      );
      return chain;
    },
  };
}

test.each([
  [80, 50, 60],
  [30, 0, 10],
  [3, 0, 1],
])('with %i days left, the replacement is ordered in %i to %i days', async (left, from, to) => {
  const plane = await start([A]);
  await plane.upload(A, [A], left);

  const { certificate, problems } = await plane.domain(A);
  const days = (Date.parse(certificate.renewAt) - Date.now()) / DAY_MS;
  expect(days).toBeGreaterThan(from - 0.01);
  expect(days).toBeLessThan(to + 0.01);
  expect(problems.map(({ code }) => code)).not.toContain('certificate_expiring');
});

test('a wildcard that no CA can replace gets the notice of an ordinary upload', async () => {
  const plane = await start(['*.shop.example']);
  await plane.upload('*.shop.example', ['*.shop.example'], 20);

  await eventually(plane.warnings).toHaveLength(1);
  const { certificate, problems } = await plane.domain('*.shop.example');
  expect(certificate.renewAt).toBeNull();
  expect(problems.at(-1).message).toMatch(/Upload a new one/);
});

test('an import takes only the names for which it expires last', async () => {
  const plane = await start([A, B]);
  const long = await plane.upload(B, [B], 80, false);

  const both = await plane.upload(A, [A, B], 40);
  expect([await plane.served(A), await plane.served(B)]).toEqual([both, long]);

  const wildcard = await plane.upload(B, ['*.shop.example'], 60);
  await plane.upload(A, [A], 50);
  expect([await plane.served(A), await plane.served(B)]).toEqual([wildcard, long]);
});

test('an issued certificate takes over at once, and only a domain without one is warned', async () => {
  const plane = await start([A, B, 'other.example']);
  const wildcard = await plane.upload(A, ['*.shop.example'], 40);
  await plane.upload('other.example', ['other.example'], 40);

  const issued = await plane.issue(A, 90);
  await plane.issue('other.example', 90);
  expect([await plane.served(A), await plane.served(B)]).toEqual([issued, wildcard]);
  expect((await plane.domain(A)).certificate.source).toBe('issued');

  plane.skip(34 * DAY_MS);
  await eventually(plane.warnings).toMatchObject([{ domain: B }]);
  expect((await plane.domain(B)).problems.at(-1).message).toMatch(/could not be renewed/);

  expect(await plane.countUploads()).toBe(1);
});

test('an import that is replaced only after its warning is still deleted', async () => {
  const plane = await start([A, B]);
  const both = await plane.upload(A, [A, B], 40);
  plane.skip(34 * DAY_MS);
  await eventually(plane.warnings).toHaveLength(1);

  await plane.issue(A, 120);
  expect(await plane.served(B)).toBe(both);
  expect(await plane.countUploads()).toBe(1);

  await plane.issue(B, 120);
  await eventually(plane.countUploads).toBe(0);
  expect(await plane.warnings()).toHaveLength(1);
});
