import { setImmediate as nextTurn } from 'node:timers/promises';
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { RequestLimiter } from './request-limiter.ts';

test('released permits go to sites in round-robin order', async () => {
  const limiter = new RequestLimiter(1, 100);
  const order = [];
  const waiter = (site) => {
    const self = { site, onGranted: () => order.push(site) && limiter.release(self) };
    return self;
  };

  const first = waiter('a');
  for (const each of [first, ...[...'aaabbc'].map(waiter)]) limiter.acquire(each);
  limiter.release(first);
  await nextTurn();

  expect(order.join('')).toBe('abcaba');
});

test('in any order of events the limits hold, and every waiter is eventually granted a permit', async () => {
  const events = fc.array(
    fc.tuple(
      fc.constantFrom('acquire', 'acquire', 'release', 'dequeue'),
      fc.constantFrom(...'abc'),
    ),
    { size: 'medium' },
  );

  await fc.assert(
    fc.asyncProperty(events, async (list) => {
      const limiter = new RequestLimiter(6, 4);
      const sets = { granted: new Set(), queued: new Set(), rejected: new Set() };
      const takeOne = (set) => set.values().find((each) => set.delete(each));

      for (const [event, site] of [...list, ...Array(12).fill(['release'])]) {
        const waiter = {
          site,
          onGranted: () => sets.queued.delete(waiter) && sets.granted.add(waiter),
        };

        if (event === 'acquire') sets[limiter.acquire(waiter)].add(waiter);
        if (event === 'release' && sets.granted.size) limiter.release(takeOne(sets.granted));
        if (event === 'dequeue' && sets.queued.size) limiter.dequeue(takeOne(sets.queued));

        await new Promise(process.nextTick);
        expect(sets.granted.size <= 6 && sets.queued.size <= 4).toBe(true);
      }

      expect([limiter.isEmpty, sets.queued.size]).toEqual([true, 0]);
    }),
  );
});
