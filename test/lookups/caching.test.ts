import { once } from 'node:events';
import { expect, test } from 'vitest';
import { dial, H2, PLAIN, TLS } from '../support/client.ts';
import { startGildraControlPlane, toOrigin } from '../support/gildra-control-plane.ts';
import { startEdge } from '../support/lintel.ts';
import { says, startOrigin } from '../support/origin.ts';
import { clientFor } from '../support/sites.ts';

const CERT = '/domains/a.test/cert';
const CONFIG = '/domains/a.test/config';

async function setUp(lookups = {}) {
  const controlPlane = await startGildraControlPlane();
  await controlPlane.add('a.test', toOrigin((await startOrigin(says('a'))).url));

  const edge = await startEdge(controlPlane, { edge: { lookups } });
  const client = (protocol = H2, host = 'a.test') =>
    clientFor(edge, host, protocol, { ca: controlPlane.ca });
  return { controlPlane, edge, client, [Symbol.asyncDispose]: () => edge.stop() };
}

test('an edge loads nothing at start, and a crowd of first requests causes one fetch of each kind', async () => {
  await using it = await setUp();
  expect(it.controlPlane.calls.filter((path) => path.startsWith('/domains'))).toEqual([]);

  const gate = Promise.withResolvers();
  it.controlPlane.intercept = () => gate.promise;
  const responses = Array.from({ length: 50 }, () => it.client().fetch());

  // Both are asked for while no handshake can have finished.
  await expect
    .poll(() => it.edge.metric('lintel_lookups_collapsed_total', { kind: 'certificate' }))
    .toBe(49);
  await expect.poll(() => it.controlPlane.count(CONFIG)).toBe(1);
  gate.resolve();

  expect((await Promise.all(responses)).map(({ text }) => text)).toEqual(Array(50).fill('a'));
  expect([it.controlPlane.count(CERT), it.controlPlane.count(CONFIG)]).toEqual([1, 1]);
});

test('without prefetchConfig a handshake fetches only the certificate', async () => {
  await using it = await setUp({ prefetchConfig: false });
  const socket = dial(TLS, it.client().target);
  await once(socket, 'secureConnect');
  socket.destroy();

  expect([it.controlPlane.count(CERT), it.controlPlane.count(CONFIG)]).toEqual([1, 0]);
});

test('configs and certificates have TTLs of their own', async () => {
  await using it = await setUp({ configTtlSec: 0.2 });
  expect((await it.client().fetch()).text).toBe('a');

  it.controlPlane.answers.set(CONFIG, toOrigin((await startOrigin(says('b'))).url));
  await expect.poll(async () => (await it.client().fetch()).text).toBe('b');
  expect(it.controlPlane.count(CERT)).toBe(1);
});

test('an unknown name is remembered, briefly', async () => {
  await using it = await setUp({ unknownTtlSec: 2 });
  const client = it.client(PLAIN, 'late.test');

  for (const _ of [1, 2, 3]) expect((await client.fetch()).status).toBe(404);
  expect(it.controlPlane.count('/domains/late.test/config')).toBe(1);

  await it.controlPlane.add('late.test', it.controlPlane.answers.get(CONFIG));
  await expect.poll(async () => (await client.fetch()).status).toBe(200);
});

test('the caches keep to their size', async () => {
  await using it = await setUp({ maxConfigs: 2, maxCertificates: 2 });
  for (const name of ['b.test', 'c.test']) {
    await it.controlPlane.add(name, it.controlPlane.answers.get(CONFIG));
  }
  for (const name of ['a.test', 'b.test', 'c.test', 'a.test']) await it.client(H2, name).fetch();

  expect([it.controlPlane.count(CERT), it.controlPlane.count(CONFIG)]).toEqual([2, 2]);
});

test.each([
  ['fails', (controlPlane) => Object.assign(controlPlane, { intercept: () => 500 })],
  [
    'talks nonsense',
    ({ answers }) => answers.set(CONFIG, { routes: 7 }).set(CERT, { Cert: 'a', Key: 'b' }),
  ],
  [
    'hangs',
    (controlPlane) => Object.assign(controlPlane, { intercept: () => new Promise(() => {}) }),
  ],
  ['is gone', (controlPlane) => controlPlane.close()],
])('while the control plane %s, a known name is served stale', async (_, breakDown) => {
  await using it = await setUp({ configTtlSec: 0, certificateTtlSec: 0 });
  await it.client().fetch();

  breakDown(it.controlPlane);
  expect((await it.client().fetch()).text).toBe('a');
  expect(await it.edge.metric('lintel_lookups_stale_total', { kind: 'certificate' })).toBe(1);
});

test('an outage gives a new name 503, and is not taken for "unknown"', async () => {
  await using it = await setUp();

  it.controlPlane.intercept = () => 500;
  expect((await it.client(PLAIN).fetch()).status).toBe(503);

  it.controlPlane.intercept = undefined;
  expect((await it.client(PLAIN).fetch()).status).toBe(200);
});
