import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { HAS_HTTP3 } from '../http3/addon.ts';
import { startBehindGate } from '../support/ca-gate.ts';
import { H2, H3, PLAIN, TLS } from '../support/client.ts';
import { CONNECTORS, startEdge } from '../support/lintel.ts';
import { startRedis } from '../support/redis.ts';
import { HELLO, needsPebble, OTHER_ADDRESS, startSaas, TARGET } from '../support/saas.ts';
import { clientFor } from '../support/sites.ts';
import { needs } from '../support/tools.ts';

const PAGE = { status: 200, text: 'hello' };
const SECURE = [TLS, H2, ...(HAS_HTTP3 ? [H3] : [])];

needsPebble();
needs('redis-server');

const visit = (saas, edge, name, protocol = TLS) =>
  clientFor(edge, name, protocol, { ca: saas.pebble.root }).fetch('/');

async function addEdge(saas, config) {
  const edge = await startEdge(saas.lintel, config);
  onTestFinished(() => edge.stop());
  await expect.poll(() => edge.metric('lintel_change_feed_up')).toBe(1);
  return edge;
}

/** Registers a name that points to its old host, and whose next scheduled check is minutes away. */
async function addLiveElsewhere(saas) {
  const name = saas.newName();
  await saas.dns.a(name, OTHER_ADDRESS);
  await saas.lintel.addDomain({ name, config: HELLO });
  await saas.waitFor(name, { problems: [{ code: 'points_elsewhere' }] });

  for (let count = 0; count < 12; count++) await saas.check(name);
  return name;
}

test('an HTTP request alone starts the order', async () => {
  const saas = await startSaas();
  const name = await addLiveElsewhere(saas);
  expect((await visit(saas, saas.lintel, name, PLAIN)).status).toBe(308);

  await saas.dns.cname(name, TARGET);
  expect((await visit(saas, saas.lintel, name, PLAIN)).status).toBe(308);

  await saas.waitFor(name, { progress: { live: true } });
});

test("the first visitor gets the public certificate in place of the local CA's", async () => {
  const saas = await startSaas((pebble) => ({ issuers: [pebble.issuer, { type: 'local' }] }));
  const name = await addLiveElsewhere(saas);
  await saas.waitUntilTrusted(name, saas.lintel.ca);

  await saas.dns.cname(name, TARGET);

  expect(await visit(saas, saas.lintel, name)).toMatchObject(PAGE);
});

test('a flood through a fleet with Redis causes few look-ups, and does not fail the first visitor', async () => {
  const saas = await startSaas();
  await using redis = await startRedis();
  const config = { redis: { url: redis.url, timeoutSec: 2 }, edge: { workers: 2 } };
  const edges = [await addEdge(saas, config), await addEdge(saas, config)];
  for (const edge of edges) await expect.poll(() => edge.metric('lintel_redis_up')).toBe(1);
  const name = await addLiveElsewhere(saas);

  for (const edge of [...edges, ...edges]) {
    const flood = Array.from({ length: 50 }, () =>
      visit(saas, edge, name).catch(({ code }) => code),
    );
    expect(new Set(await Promise.all(flood))).toEqual(new Set(['DEPTH_ZERO_SELF_SIGNED_CERT']));
  }
  expect(await edges[1].metric('lintel_lookups_total', { tier: 'redis' })).toBeGreaterThan(0);
  expect(await saas.lintel.metric('lintel_visits_total')).toBeLessThan(100);

  await saas.dns.cname(name, TARGET);
  const pages = await Promise.all(edges.map((edge) => visit(saas, edge, name)));

  expect(pages).toMatchObject([PAGE, PAGE]);
  expect(saas.pebble.countOrders()).toBe(1);
});

test('handshakes of every protocol outlast a CA that takes 15 seconds', async () => {
  const { saas, gate } = await startBehindGate();
  const connectors = CONNECTORS.map((connector) => ({
    ...connector,
    timeouts: { headersSec: 80 },
  }));
  const edge = await addEdge(saas, { edge: { connectors, lookups: { certificateWaitSec: 50 } } });
  const name = await addLiveElsewhere(saas);
  const delay = sleep(15_000);
  gate.intercept = async ({ url }) => {
    if (url.includes('/finalize-order/')) await delay;
  };

  await saas.dns.cname(name, TARGET);
  const pages = await Promise.all(SECURE.map((protocol) => visit(saas, edge, name, protocol)));

  expect(pages).toMatchObject(SECURE.map(() => PAGE));
});

test('while the CA hangs, a handshake gives up after its wait, and does not hold up a shutdown', async () => {
  const { saas, gate } = await startBehindGate();
  const impatient = await addEdge(saas, { edge: { lookups: { certificateWaitSec: 1 } } });
  const stopping = await addEdge(saas, { edge: { shutdown: { timeoutSec: 3600 } } });
  const name = await addLiveElsewhere(saas);
  gate.intercept = ({ url }) => url.includes('/finalize-order/');
  await saas.dns.cname(name, TARGET);

  const held = visit(saas, stopping, name).catch(({ code }) => code);
  for (const protocol of SECURE)
    await expect(visit(saas, impatient, name, protocol)).rejects.toThrow();
  expect(await impatient.metric('lintel_certificate_waits_total', { result: 'timeout' })).toBe(
    SECURE.length,
  );

  await stopping.stop();
  expect(await held).toBe('ECONNRESET');
});
