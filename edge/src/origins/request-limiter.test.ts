import { setImmediate as nextTurn } from 'node:timers/promises';
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { Admission } from './request-limiter.ts';

test('sites take turns at the places that come free', async () => {
  const admission = new Admission(1, 100);
  const order = [];
  const applicant = (site) => {
    const self = { site, onAdmitted: () => order.push(site) && admission.leave(self) };
    return self;
  };

  const first = applicant('a');
  for (const each of [first, ...[...'aaabbc'].map(applicant)]) admission.apply(each);
  admission.leave(first);
  await nextTurn();

  expect(order.join('')).toBe('abcaba');
});

test('in any order of events the limits hold, and everyone who waits is admitted in the end', async () => {
  const events = fc.array(
    fc.tuple(fc.constantFrom('apply', 'apply', 'leave', 'withdraw'), fc.constantFrom(...'abc')),
    { size: 'medium' },
  );

  await fc.assert(
    fc.asyncProperty(events, async (list) => {
      const admission = new Admission(6, 4);
      const sets = { admitted: new Set(), queued: new Set(), refused: new Set() };
      const takeOne = (set) => set.values().find((each) => set.delete(each));

      for (const [event, site] of [...list, ...Array(12).fill(['leave'])]) {
        const applicant = {
          site,
          onAdmitted: () => sets.queued.delete(applicant) && sets.admitted.add(applicant),
        };

        if (event === 'apply') sets[admission.apply(applicant)].add(applicant);
        if (event === 'leave' && sets.admitted.size) admission.leave(takeOne(sets.admitted));
        if (event === 'withdraw' && sets.queued.size) admission.withdraw(takeOne(sets.queued));

        await new Promise(process.nextTick);
        expect(sets.admitted.size <= 6 && sets.queued.size <= 4).toBe(true);
      }

      expect([admission.isEmpty, sets.queued.size]).toEqual([true, 0]);
    }),
  );
});
