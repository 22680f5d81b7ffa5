import { join } from 'node:path';
import { Cipher, generateEncryptionKey } from '@lintel/shared/secrets/cipher';
import { expect, onTestFinished, test } from 'vitest';
import { findPreset } from '../../settings/issuer-presets.ts';
import { openStore } from '../../store/open-store.ts';
import { temporaryFolder } from '../../testing/control-plane.ts';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../time.ts';
import { admit, hold, refund } from './issuer-limits.ts';

const issuer = findPreset('letsencrypt');

async function openLimits() {
  const clock = { now: Date.UTC(2026, 0, 1) };
  const path = join(temporaryFolder(), 'limits.sqlite');
  const store = await openStore(path, new Cipher(generateEncryptionKey()), () => clock.now);
  onTestFinished(() => store[Symbol.asyncDispose]());

  let serial = 0;
  /** Admits orders until a limit is reached, and returns how many were admitted. */
  const drain = (isRenewal, nameOf = (number) => `shop${number}.example`) =>
    store.write(async (write) => {
      let count = 0;
      while (!(await admit(write, { issuer, name: nameOf(++serial), isRenewal }))) count += 1;
      return count;
    });

  return { clock, store, drain };
}

test.each([
  ['new names', false],
  ['renewals', true],
])('a flood of %s leaves the other kind its half of the limit', async (_, isRenewal) => {
  const { clock, drain } = await openLimits();

  expect([await drain(isRenewal), await drain(!isRenewal)]).toEqual([225, 75]);

  clock.now += HOUR_MS;
  expect([await drain(isRenewal), await drain(!isRenewal)]).toEqual([50, 50]);
});

test('either kind gets the whole rate while the other is idle', async () => {
  const { clock, drain } = await openLimits();
  await drain(false);

  clock.now += HOUR_MS;
  expect(await drain(false)).toBe(100);
});

test('limits new names under one registered domain, but not their renewals', async () => {
  const { drain } = await openLimits();
  const below = (number) => `${number}.shop.co.uk`;

  expect(await drain(false, below)).toBe(50);
  expect(await drain(true, below)).toBeGreaterThan(150);
});

test('a failed order counts against the hourly limit but not the weekly one', async () => {
  const { clock, store, drain } = await openLimits();
  const order = { issuer, name: 'shop.example', isRenewal: false };
  const nextAt = () => store.write((write) => admit(write, order));

  expect(await drain(false, () => order.name)).toBe(5);
  expect(await nextAt()).toBe(clock.now + (7 * DAY_MS) / 5);

  await store.write((write) => refund(write, order));
  expect(await nextAt()).toBe(clock.now + 12 * MINUTE_MS);
});

test('a hold on a name blocks only that name, and a hold on the account blocks all', async () => {
  const { clock, store } = await openLimits();
  const [a, b] = ['a.example', 'b.example'].map((name) => ({ issuer, name, isRenewal: false }));

  await store.write(async (write) => {
    await hold(write, a, 'name limited', clock.now + DAY_MS);
    expect([await admit(write, a), await admit(write, b)]).toEqual([clock.now + DAY_MS, undefined]);

    await hold(write, a, 'account limited', clock.now + HOUR_MS);
    expect(await admit(write, b)).toBe(clock.now + HOUR_MS);
  });
});
