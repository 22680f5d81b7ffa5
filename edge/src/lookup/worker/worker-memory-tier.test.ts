import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { LookupCache } from './worker-memory-tier.ts';

/** A cache whose clock and fetches the test settles by hand. */
function setUp({ expiresAtMs } = {}) {
  const world = { nowMs: 0, fetches: [] };

  world.cache = new LookupCache({
    fetch: async (_name, notBeforeMs) => {
      const fetchedAtMs = world.nowMs;
      world.acceptedAgeMs = fetchedAtMs - notBeforeMs;
      world.fetches.push(Promise.withResolvers());
      return { text: await world.fetches.at(-1).promise, fetchedAtMs };
    },
    prepare: (_, text) => ({ value: { text }, bytes: 1, expiresAtMs }),
    onEvent: () => {},
    isFeedLive: () => world.isFeedLive,
    ttlMs: 10_000,
    liveTtlMs: 40_000,
    unknownTtlMs: 1000,
    staleMs: 100_000,
    maxEntries: 2,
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

test('a hit is synchronous, and late in its life refreshes in the background', async () => {
  const world = setUp();
  await world.fill('a', 'one');

  world.nowMs = 8000;
  expect(world.fill('a', 'two')).toEqual({ text: 'one' });
  await nextTurn();

  world.nowMs = 11_000;
  expect(world.cache.get('a')).toEqual({ text: 'two' });
  expect(world.fetches).toHaveLength(2);
});

test('while the feed is live nobody waits on a TTL, unless changes may have been missed', async () => {
  const world = Object.assign(setUp(), { isFeedLive: true });
  await world.fill('a', 'one');

  world.nowMs = 20_000;
  expect([world.cache.get('a'), world.fetches.length]).toEqual([{ text: 'one' }, 1]);

  world.nowMs = 50_000;
  expect(world.fill('a', 'two')).toEqual({ text: 'one' });
  await nextTurn();

  world.cache.distrustAll();
  expect(await world.fill('a', 'three')).toEqual({ text: 'three' });
});

test('a miss takes an older answer from the other tiers while the feed is live', async () => {
  const world = setUp();

  await world.fill('a', 'one');
  expect(world.acceptedAgeMs).toBe(7500);

  world.isFeedLive = true;
  await world.fill('b', 'one');
  expect(world.acceptedAgeMs).toBe(30_000);
});

test('an unchanged answer keeps its prepared value', async () => {
  const world = setUp();
  const first = await world.fill('a', 'one');

  world.nowMs = 20_000;
  expect(await world.fill('a', 'one')).toBe(first);
});

test('a slow fetch from before a change does not overwrite a newer answer', async () => {
  const { cache, fetches, fill } = setUp();
  const slow = cache.get('a');

  cache.store.forget('a');
  await fill('a', 'new');
  fetches[0].resolve('old');
  await slow;

  expect(cache.get('a')).toEqual({ text: 'new' });
});

test('in an outage only the first request waits, and stale serving has an end', async () => {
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

test('unknown names push no known one out', async () => {
  const { cache, fill } = setUp();
  await fill('a', 'one');
  for (let count = 0; count < 10; count++) await fill(`unknown-${count}`, undefined);

  expect(cache.get('a')).toEqual({ text: 'one' });
});
