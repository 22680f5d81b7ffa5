import { expect, test } from 'vitest';
import { stateAfter, transitionFor } from './domain-state.ts';

test.each([
  ['pending', 0, { isVerified: false, pointsTo: 'here' }, 'pending'],
  ['pending', 0, { isVerified: true, pointsTo: 'nowhere' }, 'active'],
  ['active', 0, { pointsTo: 'elsewhere' }, 'active'],
  ['active', 1, { pointsTo: 'elsewhere' }, 'moved'],
  ['active', 1, { pointsTo: 'nowhere' }, 'moved'],
  ['active', 1, { pointsTo: 'stale aaaa' }, 'active'],
  ['active', 1, { pointsTo: undefined }, 'active'],
  ['moved', 1, { pointsTo: 'here' }, 'active'],
  ['moved', 1, { pointsTo: 'cdn' }, 'active'],
  ['moved', 1, { pointsTo: 'partly here' }, 'moved'],
  ['moved', 1, { pointsTo: undefined }, 'moved'],
])('%s, with hasArrived %i and the diagnosis %o, becomes %s', (status, hasArrived, found, next) => {
  const transition = transitionFor({ status, hasArrived }, { isVerified: true, ...found });

  expect(stateAfter(status, transition)).toBe(next);
});

test('a transition is rejected in a state that it does not start from', () => {
  expect(() => stateAfter('pending', 'movedBack')).toThrow(/applies to moved domains, not pending/);
});
