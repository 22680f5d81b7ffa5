import { expect, test } from 'vitest';
import { H2C, PLAIN } from '../support/client.ts';
import { startLintel } from '../support/lintel.ts';
import { startRedis } from '../support/redis.ts';
import { freePort } from '../support/scratch.ts';
import { needs } from '../support/tools.ts';
import { CONFIG, siteWithBody, startFleet } from './fleet.ts';

needs('redis-server');

test.each(['stop', 'freeze'])(
  'after Redis is made to %s, edges go straight to the control plane',
  async (fault) => {
    await using redis = await startRedis();
    const { controlPlane, addEdge } = await startFleet({ url: redis.url, timeoutSec: 0.5 });
    const edge = await addEdge();
    await redis[fault]();

    for (const name of ['b.test', 'c.test']) {
      await controlPlane.add(name, siteWithBody(name));
      expect(await edge.text(name)).toBe(name);
      // With the circuit breaker open, no further look-up waits on Redis.
      expect(await edge.metric('lintel_redis_up')).toBe(0);
    }
    expect((await edge.internal('/readyz')).status).toBe(200);

    await using _restarted =
      fault === 'stop' ? await startRedis({ port: redis.port }) : void redis.thaw();
    await expect.poll(() => edge.metric('lintel_redis_up')).toBe(1);
  },
);

test('a flushed Redis, or one that holds corrupt values, loses nothing', async () => {
  await using redis = await startRedis();
  const { addEdges } = await startFleet({ url: redis.url });
  const edges = await addEdges(3);
  await edges[0].text();

  await redis.cli('flushall');
  expect(await edges[1].text()).toBe('a');

  await redis.cli('hset', await redis.cli('keys', '*config:a.test'), 'value', 'rubbish');
  expect(await edges[2].text()).toBe('a');
});

test('an edge starts and is ready with neither Redis nor a control plane', async () => {
  const { controlPlane, addEdge } = await startFleet({
    url: `redis://127.0.0.1:${await freePort()}`,
  });
  controlPlane.close();
  const edge = await addEdge({ expectsRedis: false });

  expect((await edge.internal('/readyz')).status).toBe(200);
  expect((await edge.client('a.test', PLAIN).fetch()).status).toBe(503);
});

test.each([
  ['is gone', (controlPlane) => controlPlane.close()],
  [
    'hangs',
    (controlPlane) => Object.assign(controlPlane, { intercept: () => new Promise(() => {}) }),
  ],
])(
  'while the control plane %s, a new edge serves stale entries from Redis',
  async (_, causeOutage) => {
    await using redis = await startRedis();
    const lookups = { configTtlSec: 0.01, certificateTtlSec: 0.01 };
    const { controlPlane, addEdge } = await startFleet(
      { url: redis.url },
      { lookups, controlPlane: { timeoutSec: 600 } },
    );
    await (await addEdge()).text();

    causeOutage(controlPlane);
    const newcomer = await addEdge();

    expect(await newcomer.text()).toBe('a');
    expect(await newcomer.metric('lintel_lookups_stale_total', { kind: 'certificate' })).toBe(1);
  },
);

test('an expired certificate is not served stale', async () => {
  await using redis = await startRedis();
  const { controlPlane, addEdge } = await startFleet({ url: redis.url });
  const edge = await addEdge();
  await controlPlane.add('brief.test', siteWithBody('brief'), {
    notAfter: new Date(Date.now() + 2000),
  });
  const visit = () =>
    edge
      .client('brief.test', undefined, { rejectUnauthorized: false })
      .fetch()
      .then(
        ({ text }) => text,
        () => 'refused',
      );

  expect(await visit()).toBe('brief');
  controlPlane.close();
  await expect.poll(visit, { interval: 200 }).toBe('refused');
});

test('a change made while Redis hung is not undone by what Redis still holds', async () => {
  await using redis = await startRedis();
  await using controlPlane = await startLintel({}, { command: 'control-plane' });
  const { addEdge } = await startFleet(
    { url: redis.url, timeoutSec: 0.5 },
    { lookups: { configTtlSec: 3600 } },
    controlPlane,
  );
  await controlPlane.addDomain({ name: 'a.test', config: siteWithBody('old') });

  const edge = await addEdge();
  expect(await edge.text()).toBe('old');

  redis.freeze();
  await edge.text('trips-the-breaker.test', PLAIN);
  await controlPlane.api('PUT', '/v1/domains/a.test/config', siteWithBody('new'));
  await expect.poll(() => edge.text()).toBe('new');

  redis.thaw();
  await expect.poll(() => edge.metric('lintel_redis_up')).toBe(1);
  expect(await (await addEdge()).text()).toBe('new');
});

test('a flood of unknown names evicts no real one, and few of them reach the control plane', async () => {
  const lookups = { maxConfigs: 2, configTtlSec: 600, unknownPerSec: 2 };
  const { controlPlane, addEdge } = await startFleet(undefined, { lookups });
  const edge = await addEdge();
  const client = edge.client();
  await client.fetch();

  const flood = Array.from({ length: 200 }, (_, index) =>
    client.fetch('/', { authority: `made-up-${index}.test` }),
  );
  expect(new Set((await Promise.all(flood)).map(({ status }) => status))).toEqual(
    new Set([404, 503]),
  );

  expect(controlPlane.calls.length).toBeLessThan(50);
  expect((await client.fetch()).text).toBe('a');
  expect(controlPlane.count(CONFIG)).toBe(1);
});

test("with Lintel's control plane, a real name that no tier has seen loads in the middle of a flood", async () => {
  await using controlPlane = await startLintel({}, { command: 'control-plane' });
  for (const name of ['a.test', '*.cold.test']) {
    await controlPlane.addDomain({ name, config: siteWithBody(name) });
  }

  const edge = await (
    await startFleet(undefined, { lookups: { unknownPerSec: 1 } }, controlPlane)
  ).addEdge();
  const client = edge.client('a.test', H2C);
  const names = Array.from({ length: 200 }, (_, index) =>
    index === 150 ? 'www.cold.test' : `made-up-${index}.test`,
  );
  const responses = await Promise.all(names.map((authority) => client.fetch('/', { authority })));

  expect(responses.filter(({ status }) => status !== 404)).toMatchObject([{ text: '*.cold.test' }]);
  expect(await edge.metric('lintel_lookups_total', { tier: 'control_plane' })).toBeLessThan(30);
});
