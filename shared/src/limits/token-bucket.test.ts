import { expect, test } from 'vitest';
import { RateLimiter, TokenBucket } from './token-bucket.ts';

const rate = { perSec: 2, burst: 3 };
const waits = (bucket, nowMs, count) =>
  Array.from({ length: count }, () => bucket.take(rate, nowMs));

test('a bucket allows a burst, then one token for each interval, and never holds more than a burst', () => {
  const bucket = new TokenBucket();

  expect(waits(bucket, 0, 5)).toEqual([0, 0, 0, 500, 500]);
  expect(waits(bucket, 400, 1)).toEqual([100]);
  expect(waits(bucket, 500, 2)).toEqual([0, 500]);
  expect(waits(bucket, 60_000, 4)).toEqual([0, 0, 0, 500]);
});

test('a refunded token can be taken again, but does not overfill the bucket', () => {
  const bucket = new TokenBucket();
  waits(bucket, 0, 3);

  bucket.refund(rate);
  expect(waits(bucket, 0, 2)).toEqual([0, 500]);

  for (let count = 0; count < 10; count++) bucket.refund(rate);
  expect(waits(bucket, 0, 4)).toEqual([0, 0, 0, 500]);
});

test('a rate limiter counts each key separately, and forgets the least recently used', () => {
  const limiter = new RateLimiter(2);
  const take = (key) => limiter.take(key, { perSec: 1 }, 0);

  expect(['a', 'b', 'a'].map(take)).toEqual([0, 0, 1000]);
  expect(['c', 'a', 'b'].map(take)).toEqual([0, 1000, 0]);
});
