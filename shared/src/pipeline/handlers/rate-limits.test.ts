import { expect, test } from 'vitest';
import { RateLimiter } from './rate-limits.ts';

test('a burst passes, then one request for each interval, and rest saves up no more than a burst', () => {
  const limiter = new RateLimiter();
  const waitsAt = (nowMs, count) =>
    Array.from({ length: count }, () => limiter.take('a', { perSec: 2, burst: 3 }, nowMs));

  expect(waitsAt(0, 5)).toEqual([0, 0, 0, 500, 500]);
  expect(waitsAt(400, 1)).toEqual([100]);
  expect(waitsAt(500, 2)).toEqual([0, 500]);
  expect(waitsAt(60_000, 4)).toEqual([0, 0, 0, 500]);
});
