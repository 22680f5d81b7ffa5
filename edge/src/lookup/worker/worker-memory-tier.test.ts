import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { Tally } from '../../telemetry/metrics/tally.ts';
import { WorkerMemoryTier } from './worker-memory-tier.ts';

/** Creates a memory tier whose clock and next tier the test controls. */
function setUp({ expiresAtMs } = {}) {
  const world = { nowMs: 0, fetches: [], feed: { isLive: false }, counts: new Tally() };
  const next = {
    async lookUp({ notBeforeMs }) {
      const fetchedAtMs = world.nowMs;
      world.acceptedAgeMs = fetchedAtMs - notBeforeMs;
      world.fetches.push(Promise.withResolvers());
      const text = await world.fetches.at(-1).promise;
      return { text, fetchedAtMs, isStale: false, ...world.overrides };
    },
  };

  world.cache = new WorkerMemoryTier({
    kind: 'config',
    next,
    preparer: { prepare: (_, text) => ({ value: { text }, bytes: 1, expiresAtMs }) },
    limits: {
      ttlMs: 10_000,
      liveTtlMs: 40_000,
      unknownTtlMs: 1000,
      staleMs: 100_000,
      maxEntries: 2,
    },
    feed: world.feed,
    counts: world.counts,
    now: () => world.nowMs,
  });

  world.fill = (name, text) => {
    const value = world.cache.get(name);
    world.fetches.at(-1).resolve(text);
    return value;
  };
  world.failAt = (nowMs, name) => {
    world.nowMs = nowMs;
    const value = world.cache.get(name);
    world.fetches.at(-1).reject(new Error('down'));
    return value;
  };
  return world;
}

test('a hit is synchronous, and one late in the TTL refreshes the entry in the background', async () => {
  const world = setUp();
  await world.fill('a', 'one');

  world.nowMs = 8000;
  expect(world.fill('a', 'two')).toEqual({ text: 'one' });
  await nextTurn();

  world.nowMs = 11_000;
  expect(world.cache.get('a')).toEqual({ text: 'two' });
  expect(world.fetches).toHaveLength(2);
});

test('while the feed is live no request waits on a TTL, unless changes may have been missed', async () => {
  const world = setUp();
  world.feed.isLive = true;
  await world.fill('a', 'one');

  world.nowMs = 20_000;
  expect([world.cache.get('a'), world.fetches.length]).toEqual([{ text: 'one' }, 1]);

  world.nowMs = 50_000;
  expect(world.fill('a', 'two')).toEqual({ text: 'one' });
  await nextTurn();

  world.cache.markForRevalidation();
  expect(await world.fill('a', 'three')).toEqual({ text: 'three' });
});

test('a miss accepts an older result from the next tier while the feed is live', async () => {
  const world = setUp();

  await world.fill('a', 'one');
  expect(world.acceptedAgeMs).toBe(7500);

  world.feed.isLive = true;
  await world.fill('b', 'one');
  expect(world.acceptedAgeMs).toBe(30_000);
});

test('an unchanged result keeps its prepared value', async () => {
  const world = setUp();
  const first = await world.fill('a', 'one');

  world.nowMs = 20_000;
  expect(await world.fill('a', 'one')).toBe(first);
});

test('a slow fetch from before a change does not overwrite a newer result', async () => {
  const { cache, fetches, fill } = setUp();
  const slow = cache.get('a');

  cache.store.delete('a');
  await fill('a', 'new');
  fetches[0].resolve('old');
  await slow;

  expect(cache.get('a')).toEqual({ text: 'new' });
});

test('in an outage only the first request waits, and an entry is served stale for a limited time', async () => {
  const world = setUp();
  await world.fill('a', 'one');

  expect(await world.failAt(20_000, 'a')).toEqual({ text: 'one' });
  expect(world.failAt(30_000, 'a')).toEqual({ text: 'one' });
  await nextTurn();
  await expect(world.failAt(100_000, 'a')).rejects.toThrow('down');
});

test('nothing is served stale past its own expiry', async () => {
  const world = setUp({ expiresAtMs: 5000 });
  await world.fill('a', 'certificate');

  await expect(world.failAt(5000, 'a')).rejects.toThrow('down');
});

test('unknown names do not evict a known name', async () => {
  const { cache, fill } = setUp();
  await fill('a', 'one');
  for (let count = 0; count < 10; count++) await fill(`unknown-${count}`, undefined);

  expect(cache.get('a')).toEqual({ text: 'one' });
});

test('a stale result is served and retried a second later, however recently it was fetched', async () => {
  const world = Object.assign(setUp(), { overrides: { isStale: true } });
  expect(await world.fill('a', 'one')).toEqual({ text: 'one' });

  world.nowMs = 999;
  expect([world.cache.get('a'), world.fetches.length]).toEqual([{ text: 'one' }, 1]);
  expect(world.counts.get('stale')).toBe(2);

  Object.assign(world, { nowMs: 1000, overrides: {} });
  expect(world.fill('a', 'two')).toEqual({ text: 'one' });
  await nextTurn();
  expect([world.cache.get('a'), world.counts.get('memory')]).toEqual([{ text: 'two' }, 1]);
});

test('a stale result is rejected once its real age reaches the stale limit', async () => {
  const world = Object.assign(setUp(), { overrides: { isStale: true, fetchedAtMs: 0 } });

  world.nowMs = 99_999;
  expect(await world.fill('a', 'one')).toEqual({ text: 'one' });

  world.nowMs = 100_000;
  await expect(world.fill('b', 'one')).rejects.toThrow('too old');
});
