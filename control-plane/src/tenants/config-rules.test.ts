import { expect, test } from 'vitest';
import { ORIGIN, startForTest } from '../testing/control-plane.ts';
import { findOperatorOnlyParts } from './config-rules.ts';

const fieldsOf = (config) => findOperatorOnlyParts(config, ['config']).map(({ field }) => field);

test('only the operator may set a key that is not on the allow-list', () => {
  const routes = [{ respond: {} }, { files: { root: '/' } }, { fastcgi: {} }];

  expect(fieldsOf({ plugins: [], compression: false, routes })).toEqual([
    'config.plugins',
    'config.routes[1].files',
    'config.routes[2].fastcgi',
  ]);
});

test('a tenant cannot rewrite the headers that identify it', () => {
  const routes = [{ respond: {}, requestHeaders: { remove: ['x_lintel_metadata', 'cookie'] } }];

  expect(fieldsOf({ requestHeaders: { set: { 'X-Lintel-Tenant': 'other' } }, routes })).toEqual([
    'config.requestHeaders.X-Lintel-Tenant',
    'config.routes[0].requestHeaders.x_lintel_metadata',
  ]);
});

// Registration only validates the URL. This test connects to none of these addresses.
test('a tenant cannot register an origin on a private address, in any spelling or field', async () => {
  const { addTenant } = await startForTest();
  const acme = await addTenant('acme');
  await acme.post('/v1/domains', { name: 'own.example' });
  const hosts = ['127.0.0.1', '2130706433', '0x7f.1', '[::1]', '[::ffff:10.0.0.1]', '[fe80::1]'];

  for (const host of [
    ...hosts,
    '192.168.0.1',
    '169.254.0.1',
    '0.0.0.0',
    'LOCALHOST.',
    'a.localhost',
  ]) {
    const origin = `http://${host}:8080`;
    const Rules = [{ Matches: [{ Destinations: [{ URL: origin }] }] }];
    const responses = [
      await acme.post('/v1/domains', { name: 'shop.example', origin }),
      await acme.patch('/v1/domains/own.example', { config: { origin } }),
      await acme.put('/v1/domains/own.example/config', { Rules }),
      await acme.patch('/v1/tenants/acme', { origin }),
      await acme.put('/v1/tenants/acme/config', { origin }),
    ];

    for (const { body } of responses) expect(body.detail).toMatch(/must point to a public address/);
  }
});

test('edges are told to guard what a tenant wrote, and only that', async () => {
  const allowedNetworks = ['10.1.0.0/16'];
  const { admin, edge, addTenant } = await startForTest({
    settings: { tenants: { allowedNetworks } },
  });
  const acme = await addTenant('acme', { origin: 'http://10.9.0.1' });
  await admin.post('/v1/domains', { name: 'shop.example', tenant: 'acme' });
  const guard = async () =>
    (await edge.get('/domains/shop.example/config')).body.domain.originGuard;

  await acme.patch('/v1/domains/shop.example', { metadata: { plan: 'pro' } });
  expect(await guard()).toBeUndefined();

  await acme.patch('/v1/tenants/acme', { origin: 'http://10.1.0.1' });
  expect(await guard()).toEqual({ allowedNetworks });

  await admin.patch('/v1/domains/shop.example', { origin: ORIGIN });
  expect(await guard()).toBeUndefined();

  await acme.patch('/v1/domains/shop.example', { origin: ORIGIN });
  expect(await guard()).toEqual({ allowedNetworks });
});
