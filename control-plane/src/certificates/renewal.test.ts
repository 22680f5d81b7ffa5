import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { eventually, ORIGIN, startForTest } from '../testing/control-plane.ts';
import { DAY_MS } from '../time.ts';
import { defaultWindow, pickRenewalTime } from './renewal.ts';

test.each([
  [90, 60, 64.5],
  [45, 30, 32.25],
  [6, 3, 3.3],
])('a certificate of %d days renews between day %d and day %d', (days, first, last) => {
  const life = { start: 0, end: days * DAY_MS };
  const picks = Array.from(
    { length: 200 },
    () => pickRenewalTime(defaultWindow(life), life) / DAY_MS,
  );

  expect(Math.min(...picks)).toBeGreaterThanOrEqual(first);
  expect(Math.max(...picks)).toBeLessThanOrEqual(last);
  expect(new Set(picks).size).toBeGreaterThan(150);
});

test('no suggested window makes a certificate renew at once or after it has expired', () => {
  const time = fc.integer({ min: -400 * DAY_MS, max: 400 * DAY_MS });

  fc.assert(
    fc.property(time, time, fc.integer({ min: 1000, max: 400 * DAY_MS }), (a, b, end) => {
      const picked = pickRenewalTime(
        { start: Math.min(a, b), end: Math.max(a, b) },
        { start: 0, end },
      );
      return picked > 0 && picked < end;
    }),
  );
});

test('the local CA renews automatically, and a name that is registered again keeps its certificate', async () => {
  const { admin, edge, skip } = await startForTest();
  const shop = { name: 'shop.example', origin: ORIGIN };
  const served = async () => (await edge.get('/domains/shop.example/cert')).body.Cert;
  await admin.post('/v1/domains', shop);
  const first = await served();

  await admin.delete('/v1/domains/shop.example');
  await admin.post('/v1/domains', shop);
  expect(await served()).toBe(first);

  skip(70 * DAY_MS);
  const renewals = async () => (await admin.get('/v1/events?type=certificate.renewed')).body.items;
  await eventually(renewals).toMatchObject([{ domain: 'shop.example', actor: 'system' }]);
  expect(await served()).not.toBe(first);
});
