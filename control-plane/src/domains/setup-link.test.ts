import { Cipher, generateEncryptionKey } from '@lintel/shared/secrets/cipher';
import { expect, test } from 'vitest';
import { clientFor, eventually, ORIGIN, startForTest } from '../testing/control-plane.ts';
import { SECOND_MS } from '../time.ts';

const DOMAIN = { name: 'shop.example', origin: ORIGIN, metadata: { plan: 'secret' } };

async function startWithLink(settings = {}, fields = {}) {
  const plane = await startForTest({ settings });
  await plane.admin.post('/v1/domains', DOMAIN);

  const { body: link } = await plane.admin.post('/v1/domains/shop.example/setup-link', fields);
  const watch = async (token = link.token) =>
    (await clientFor(plane.url).post('/setup/status', { token })).body;
  return { ...plane, link, watch };
}

test('shows only the records and the progress, and grants no other access', async () => {
  const { url, link, watch } = await startWithLink({
    publicUrl: 'https://domains.saas.example/',
    cnameTarget: 'edge.saas.example',
  });

  expect(link.url).toBe(`https://domains.saas.example/setup/#${link.token}`);
  expect(await watch()).toEqual({
    name: 'shop.example',
    progress: { ownership: true, dns: false, certificate: true, live: false },
    dns: [{ type: 'ALIAS', name: 'shop.example', value: 'edge.saas.example', purpose: 'routing' }],
    problems: expect.any(Array),
  });
  expect((await clientFor(url, link.token).get('/v1/domains')).status).toBe(401);
});

test('stops working when it expires', async () => {
  const { watch, skip } = await startWithLink({}, { expiresInSec: 600 });
  expect((await watch()).progress.live).toBe(true);

  skip(600 * SECOND_MS);
  expect(await watch()).toMatchObject({ status: 404, detail: 'this link has expired' });
});

test('stops working when its domain is removed, even if the name is registered again', async () => {
  const { admin, watch } = await startWithLink();

  await admin.delete('/v1/domains/shop.example');
  await admin.post('/v1/domains', DOMAIN);
  expect(await watch()).toMatchObject({ status: 404, detail: 'shop.example has been removed' });
});

test('rejects a token that is truncated, or encrypted with another key', async () => {
  const { link, watch } = await startWithLink();
  const foreign = new Cipher(generateEncryptionKey()).encrypt('[]', 'setup-link');

  for (const token of ['', link.token.slice(0, -4), foreign]) {
    expect(await watch(token)).toMatchObject({ status: 404, detail: 'this link is not valid' });
  }
});

test('a customer who is watching need not wait for a check that has backed off', async () => {
  const { admin, watch, skip } = await startWithLink({ cnameTarget: 'edge.saas.example' });
  const checkedAt = async () => (await admin.get('/v1/domains/shop.example')).body.checkedAt;

  for (let check = 0; check < 20; check++) await admin.post('/v1/domains/shop.example/check');
  const before = await checkedAt();

  skip(11 * SECOND_MS);
  await watch();
  await eventually(checkedAt).not.toBe(before);
});
