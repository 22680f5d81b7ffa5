import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { OPERATOR } from '../../store/schema.ts';
import { VisitLimits } from './visit-limits.ts';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** Visits `count` names at once, and returns the permits that they get within two seconds. */
async function scan(limits, owner, count, { charge = 'waiting', prefix = owner } = {}) {
  const permits = Array.from({ length: count }, (_, index) =>
    limits.acquire({ name: `${prefix}${index}.example`, owner }, charge),
  );
  await vi.advanceTimersByTimeAsync(2000);
  return (await Promise.all(permits)).filter(Boolean);
}

test('after a burst, a name waits one second for its next look-up and is not refused', async () => {
  const limits = new VisitLimits();
  const domain = { name: 'shop.example', owner: 'acme' };
  for (let count = 0; count < 3; count++) await limits.acquire(domain, 'waiting');

  const granted = vi.fn();
  limits.acquire(domain, 'waiting').then(granted);
  await vi.advanceTimersByTimeAsync(999);
  expect(granted).not.toHaveBeenCalled();

  await vi.advanceTimersByTimeAsync(1);
  expect(granted).toHaveBeenCalledWith({ refund: expect.any(Function) });
});

test('each owner has a budget of its own', async () => {
  const limits = new VisitLimits();

  expect(await scan(limits, 'acme', 500)).toHaveLength(30);
  expect(await scan(limits, 'other', 500)).toHaveLength(30);
  expect(await scan(limits, OPERATOR, 500)).toHaveLength(150);
});

test('names that are scanned again and again, or are served, leave the budget of the others', async () => {
  const limits = new VisitLimits();
  for (let round = 0; round < 5; round++) {
    await scan(limits, 'acme', 30);
    await scan(limits, 'acme', 500, { charge: 'served', prefix: 'served' });
  }

  expect(await scan(limits, 'acme', 30, { prefix: 'new' })).toHaveLength(30);
});

test('look-ups that start an order are refunded, so many names can move at once', async () => {
  const limits = new VisitLimits();

  for (let index = 0; index < 500; index++) {
    const permit = await limits.acquire({ name: `${index}.example`, owner: 'acme' }, 'waiting');
    expect(permit).toBeDefined();
    permit.refund();
  }
});

test('a claim that already points here is checked ten times, and then every ten seconds', () => {
  const limits = new VisitLimits();
  const countPermitted = () =>
    Array.from({ length: 50 }, () =>
      limits.permitsRecheck({ name: 'shop.example', owner: 'acme' }),
    ).filter(Boolean).length;

  expect(countPermitted()).toBe(10);
  vi.advanceTimersByTime(10_000);
  expect(countPermitted()).toBe(1);
});
