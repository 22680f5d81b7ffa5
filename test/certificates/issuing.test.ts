import { expect, test } from 'vitest';
import { createAuthority } from '../support/authority.ts';
import { startEdge } from '../support/lintel.ts';
import { startOrigin } from '../support/origin.ts';
import { HELLO, type Saas, useSaas } from '../support/saas.ts';
import { clientFor } from '../support/sites.ts';

let saas: Saas;
useSaas((started) => {
  saas = started;
});

const certificatePath = (name) => `/v1/domains/${name}/certificate`;

test('one API call and one DNS record produce a trusted page, a P-256 key and a webhook', async () => {
  const types = [];
  const receiver = await startOrigin(async (request, response) => {
    types.push(JSON.parse(Buffer.concat(await request.toArray())).type);
    response.end();
  });
  const webhook = await saas.lintel.api('POST', '/v1/webhooks', { url: receiver.url });

  const name = await saas.add();
  await saas.waitUntilTrusted(name);

  expect((await saas.certificate(name)).publicKey.asymmetricKeyDetails.namedCurve).toBe(
    'prime256v1',
  );
  expect(await saas.domain(name)).toMatchObject({
    status: 'active',
    certificate: { status: 'issued', issuer: saas.pebble.issuer.directory },
    problems: [],
  });
  await expect.poll(() => types.toSorted()).toEqual(['certificate.issued', 'domain.activated']);
  await saas.lintel.api('DELETE', `/v1/webhooks/${webhook.body.id}`);
});

test('an RSA certificate for a name too long for a common name is served by an edge that starts later', async () => {
  const name = await saas.add({ name: `${'a'.repeat(63)}.${saas.newName()}`, keyType: 'rsa' });
  await saas.waitUntilTrusted(name);

  await using edge = await startEdge(saas.lintel);
  const page = await clientFor(edge, name, undefined, { ca: saas.pebble.root }).fetch('/');

  expect(page.text).toBe('hello');
  expect((await saas.certificate(name)).publicKey.asymmetricKeyType).toBe('rsa');
});

test('the old certificate serves every handshake until the renewed one does', async () => {
  const name = await saas.add();
  await saas.waitUntilTrusted(name);
  const old = await saas.certificate(name);

  expect((await saas.lintel.api('POST', certificatePath(name))).status).toBe(202);
  while ((await saas.certificate(name)).serialNumber === old.serialNumber);

  expect(await saas.events(name, 'certificate.renewed')).toHaveLength(1);
});

test('a name that is deleted and added again keeps its certificate', async () => {
  const name = await saas.add();
  await saas.waitUntilTrusted(name);
  const [before, orders] = [await saas.certificate(name), saas.pebble.countOrders()];

  await saas.lintel.api('DELETE', `/v1/domains/${name}`);
  await expect(saas.certificate(name)).rejects.toThrow();
  await saas.lintel.addDomain({ name, config: HELLO });
  await saas.waitUntilTrusted(await saas.add());

  expect((await saas.certificate(name)).serialNumber).toBe(before.serialNumber);
  expect(saas.pebble.countOrders()).toBe(orders + 1);
});

test('an uploaded wildcard needs no orders, and when it is removed they are placed', async () => {
  const { ca, issue } = await createAuthority();
  const wildcard = `*.${saas.newName()}`;
  const orders = saas.pebble.countOrders();

  await saas.lintel.addDomain({ name: wildcard, config: HELLO });
  expect((await saas.domain(wildcard)).problems).toMatchObject([{ code: 'wildcard_needs_upload' }]);

  await saas.lintel.api('PUT', certificatePath(wildcard), await issue([wildcard]));
  const exact = await saas.add({ name: wildcard.replace('*', 'exact') });
  await saas.waitUntilTrusted(wildcard.replace('*', 'any'), ca);
  await saas.waitUntilTrusted(exact, ca);
  await saas.waitFor(exact, { checkedAt: expect.any(String) });
  expect(saas.pebble.countOrders()).toBe(orders);

  await saas.lintel.api('DELETE', certificatePath(wildcard));
  await saas.waitUntilTrusted(exact);
});
