import { expect, test } from 'vitest';
import { PLAIN } from '../support/client.ts';
import { startLintel } from '../support/lintel.ts';
import { startRedis } from '../support/redis.ts';
import { needs } from '../support/tools.ts';
import { CONFIG, resumesAt, sessionFrom, siteWithBody, startFleet } from './fleet.ts';

needs('redis-server');

const waitsAt = async (edges, kind) => {
  const counts = await Promise.all(
    edges.map((edge) => edge.metric('lintel_lookups_collapsed_total', { kind })),
  );
  return counts.reduce((sum, count) => sum + count);
};

test('300 first requests over three edges cause one fetch of each kind, and Redis holds no key in the clear', async () => {
  await using redis = await startRedis();
  const { controlPlane, addEdges, fetchCounts } = await startFleet(
    { url: redis.url },
    { workers: 2 },
  );
  const edges = await addEdges(3);

  const gate = Promise.withResolvers();
  controlPlane.intercept = () => gate.promise;
  const texts = Array.from({ length: 300 }, (_, index) => edges[index % 3].text());
  await expect.poll(() => waitsAt(edges, 'certificate')).toBe(299);
  gate.resolve();

  expect(await Promise.all(texts)).toEqual(Array(300).fill('a'));
  expect(fetchCounts()).toEqual([1, 1]);

  const stored = await redis.cli('hget', await redis.cli('keys', '*certificate:a.test'), 'value');
  expect(stored).toMatch(/^v1\.[\w-]{500,}$/);
  expect(Buffer.from(stored.slice(3), 'base64url').toString()).not.toContain('PRIVATE KEY');
});

test('waiters are woken by a message', async () => {
  await using redis = await startRedis();
  const { controlPlane, addEdges } = await startFleet({ url: redis.url });
  const edges = await addEdges(2);

  const gate = Promise.withResolvers();
  controlPlane.intercept = () => gate.promise;
  const texts = edges.map((edge) => edge.text('a.test', PLAIN));
  await expect.poll(() => waitsAt(edges, 'config')).toBe(1);
  gate.resolve();

  expect(await Promise.all(texts)).toEqual(['a', 'a']);
  expect(await redis.cli('info', 'commandstats')).toMatch(/cmdstat_publish:calls=1,/);
});

test('a waiter takes over the lease of an edge that dies', async () => {
  await using redis = await startRedis();
  const { controlPlane, addEdges } = await startFleet({ url: redis.url });
  const [holder, waiter] = await addEdges(2);

  controlPlane.intercept = () => new Promise(() => {});
  holder.text('a.test', PLAIN).catch(() => {});
  await expect.poll(() => controlPlane.count(CONFIG)).toBe(1);

  controlPlane.intercept = undefined;
  const text = waiter.text('a.test', PLAIN);
  await expect.poll(() => waitsAt([waiter], 'config')).toBe(1);
  await holder.program.stop('SIGKILL');

  expect(await text).toBe('a');
});

test('a slow fill does not overwrite a newer value', async () => {
  await using redis = await startRedis();
  const { controlPlane, addEdges } = await startFleet(
    { url: redis.url },
    { lookups: { configTtlSec: 600 }, controlPlane: { timeoutSec: 60 } },
  );
  const [slow, quick, late] = await addEdges(3);

  const gate = Promise.withResolvers();
  controlPlane.intercept = () => gate.promise;
  const slowText = slow.text('a.test', PLAIN);
  await expect.poll(() => controlPlane.count(CONFIG)).toBe(1);

  // The frozen edge loses its lease while the old config is in flight.
  slow.program.child.kill('SIGSTOP');
  controlPlane.intercept = undefined;
  controlPlane.responses.set(CONFIG, siteWithBody('new'));
  expect(await quick.text('a.test', PLAIN)).toBe('new');

  gate.resolve();
  slow.program.child.kill('SIGCONT');
  expect(await slowText).toBe('a');
  await slow.text('other.test', PLAIN);

  expect(await late.text('a.test', PLAIN)).toBe('new');
  expect(controlPlane.count(CONFIG)).toBe(2);
});

test('a change reaches every edge, and one that starts later does not get the old state from Redis', async () => {
  await using redis = await startRedis();
  await using controlPlane = await startLintel({}, { command: 'control-plane' });
  const { addEdge, addEdges } = await startFleet(
    { url: redis.url },
    { lookups: { configTtlSec: 3600 } },
    controlPlane,
  );
  const change = (text) => controlPlane.api('PUT', '/v1/domains/a.test/config', siteWithBody(text));

  await controlPlane.addDomain({ name: 'a.test', config: siteWithBody('one') });
  const edges = await addEdges(2);
  const texts = () => Promise.all(edges.map((edge) => edge.text()));
  expect(await texts()).toEqual(['one', 'one']);

  await change('two');
  await expect.poll(texts).toEqual(['two', 'two']);

  await Promise.all(edges.map((edge) => edge.stop()));
  await change('three');
  const later = await addEdge();
  await expect.poll(() => later.text()).toBe('three');
});

test('a TLS session resumes on another node, until the key has been rotated', async () => {
  await using redis = await startRedis();
  const { addEdges } = await startFleet({ url: redis.url }, { ticketKeyRotationSec: 2 });
  const [first, second] = await addEdges(2);

  const resumesAcross = async () => resumesAt(second, await sessionFrom(first));
  await expect.poll(resumesAcross).toBe(true);

  const session = await sessionFrom(first);
  await expect.poll(() => resumesAt(first, session), { interval: 200 }).toBe(false);
  await expect.poll(resumesAcross).toBe(true);
});
