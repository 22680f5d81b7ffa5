import { X509Certificate } from 'node:crypto';
import { expect, test } from 'vitest';
import { createHierarchy } from '../testing/certificates.ts';
import { ORIGIN, startForTest } from '../testing/control-plane.ts';

const EXPIRY = 'lintel_certificate_soonest_expiry_timestamp_seconds';

async function scrape({ url }) {
  const text = await (await fetch(`${url}/metrics`)).text();
  return { text, value: (name) => new RegExp(`^${name} (.*)$`, 'm').exec(text)[1] };
}

test('requests are counted by route, and no label contains a domain name', async () => {
  const plane = await startForTest();
  await plane.admin.post('/v1/domains', { name: 'shop.example', origin: ORIGIN });
  await plane.edge.get('/domains/shop.example/config');
  await plane.admin.get('/shop.example');
  const { text } = await scrape(plane);

  expect(text).toContain(
    'lintel_api_requests_total{method="GET",route="/domains/:name/config",status="200"} 1',
  );
  expect(text).not.toContain('shop.example');
});

test('the soonest expiry is that of a certificate in use', async () => {
  const plane = await startForTest();
  const { cert, key } = await (await createHierarchy()).issue(['shop.example']);
  const soonest = async () => (await scrape(plane)).value(EXPIRY);

  await plane.admin.post('/v1/domains', { name: 'shop.example', origin: ORIGIN });
  expect(await soonest()).toBe('+Inf');

  await plane.admin.put('/v1/domains/shop.example/certificate', { cert, key });
  await expect
    .poll(soonest, { timeout: 20_000 })
    .toBe(`${new X509Certificate(cert).validToDate / 1000}`);

  await plane.admin.delete('/v1/domains/shop.example');
  await expect.poll(soonest, { timeout: 20_000 }).toBe('+Inf');
});

test('orders that cannot be processed are counted as due', async () => {
  const issuers = [{ type: 'acme', directory: 'http://127.0.0.1:1', acceptTerms: true }];
  const plane = await startForTest({ settings: { issuers }, edgesAreUp: () => false });
  for (const name of ['a.example', 'b.example']) {
    await plane.admin.post('/v1/domains', { name, origin: ORIGIN });
  }

  expect((await scrape(plane)).value('lintel_certificate_orders_due')).toBe('2');
});
