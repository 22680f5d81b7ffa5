import { once } from 'node:events';
import { expect, test } from 'vitest';
import { dial, H2, PLAIN, TLS } from '../support/client.ts';
import { startGildraControlPlane, toOrigin } from '../support/gildra-control-plane.ts';
import { startEdge } from '../support/lintel.ts';
import { respondWith, startOrigin } from '../support/origin.ts';
import { clientFor } from '../support/sites.ts';

const CERT = '/domains/a.test/cert';
const CONFIG = '/domains/a.test/config';

async function setUp(lookups = {}) {
  const controlPlane = await startGildraControlPlane();
  await controlPlane.add('a.test', toOrigin((await startOrigin(respondWith('a'))).url));

  const edge = await startEdge(controlPlane, { edge: { lookups } });
  const client = (protocol = H2, host = 'a.test') =>
    clientFor(edge, host, protocol, { ca: controlPlane.ca });
  return { controlPlane, edge, client, [Symbol.asyncDispose]: () => edge.stop() };
}

test('an edge loads nothing at start, and concurrent first requests cause one fetch of each kind', async () => {
  await using fixture = await setUp();
  expect(fixture.controlPlane.calls.filter((path) => path.startsWith('/domains'))).toEqual([]);

  const gate = Promise.withResolvers();
  fixture.controlPlane.intercept = () => gate.promise;
  const responses = Array.from({ length: 50 }, () => fixture.client().fetch());

  // The certificate and the config are both requested before any handshake can have finished.
  await expect
    .poll(() => fixture.edge.metric('lintel_lookups_collapsed_total', { kind: 'certificate' }))
    .toBe(49);
  await expect.poll(() => fixture.controlPlane.count(CONFIG)).toBe(1);
  gate.resolve();

  expect((await Promise.all(responses)).map(({ text }) => text)).toEqual(Array(50).fill('a'));
  expect([fixture.controlPlane.count(CERT), fixture.controlPlane.count(CONFIG)]).toEqual([1, 1]);
});

test('without prefetchConfig a handshake fetches only the certificate', async () => {
  await using fixture = await setUp({ prefetchConfig: false });
  const socket = dial(TLS, fixture.client().target);
  await once(socket, 'secureConnect');
  socket.destroy();

  expect([fixture.controlPlane.count(CERT), fixture.controlPlane.count(CONFIG)]).toEqual([1, 0]);
});

test('configs and certificates have separate TTLs', async () => {
  await using fixture = await setUp({ configTtlSec: 0.2 });
  expect((await fixture.client().fetch()).text).toBe('a');

  fixture.controlPlane.responses.set(CONFIG, toOrigin((await startOrigin(respondWith('b'))).url));
  await expect.poll(async () => (await fixture.client().fetch()).text).toBe('b');
  expect(fixture.controlPlane.count(CERT)).toBe(1);
});

test('an unknown name is cached briefly', async () => {
  await using fixture = await setUp({ unknownTtlSec: 2 });
  const client = fixture.client(PLAIN, 'late.test');

  for (const _ of [1, 2, 3]) expect((await client.fetch()).status).toBe(404);
  expect(fixture.controlPlane.count('/domains/late.test/config')).toBe(1);

  await fixture.controlPlane.add('late.test', fixture.controlPlane.responses.get(CONFIG));
  await expect.poll(async () => (await client.fetch()).status).toBe(200);
});

test('the caches stay within their size limits', async () => {
  await using fixture = await setUp({ maxConfigs: 2, maxCertificates: 2 });
  for (const name of ['b.test', 'c.test']) {
    await fixture.controlPlane.add(name, fixture.controlPlane.responses.get(CONFIG));
  }
  for (const name of ['a.test', 'b.test', 'c.test', 'a.test'])
    await fixture.client(H2, name).fetch();

  expect([fixture.controlPlane.count(CERT), fixture.controlPlane.count(CONFIG)]).toEqual([2, 2]);
});

test.each([
  ['fails', (controlPlane) => Object.assign(controlPlane, { intercept: () => 500 })],
  [
    'returns invalid data',
    ({ responses }) => responses.set(CONFIG, { routes: 7 }).set(CERT, { Cert: 'a', Key: 'b' }),
  ],
  [
    'hangs',
    (controlPlane) => Object.assign(controlPlane, { intercept: () => new Promise(() => {}) }),
  ],
  ['is gone', (controlPlane) => controlPlane.close()],
])('while the control plane %s, a known name is served stale', async (_, causeOutage) => {
  await using fixture = await setUp({ configTtlSec: 0, certificateTtlSec: 0 });
  await fixture.client().fetch();

  causeOutage(fixture.controlPlane);
  expect((await fixture.client().fetch()).text).toBe('a');
  expect(await fixture.edge.metric('lintel_lookups_stale_total', { kind: 'certificate' })).toBe(1);
});

test('during an outage a new name gets 503, and is not cached as unknown', async () => {
  await using fixture = await setUp();

  fixture.controlPlane.intercept = () => 500;
  expect((await fixture.client(PLAIN).fetch()).status).toBe(503);

  fixture.controlPlane.intercept = undefined;
  expect((await fixture.client(PLAIN).fetch()).status).toBe(200);
});
