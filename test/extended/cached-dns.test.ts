import { Resolver } from 'node:dns/promises';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { TLS } from '../support/client.ts';
import { HTTP, HTTPS, startLintel } from '../support/lintel.ts';
import { startNameServer } from '../support/name-server.ts';
import { startPebble } from '../support/pebble.ts';
import { HELLO, OTHER_ADDRESS, TARGET } from '../support/saas.ts';
import { freePort } from '../support/scratch.ts';
import { clientFor } from '../support/sites.ts';
import { needs } from '../support/tools.ts';
import { startUnbound } from '../support/unbound.ts';

const started = new AsyncDisposableStack();
const resolver = new Resolver();
let zones;
let pebble;
let lintel;

// Lintel resolves through unbound, which caches each answer for an hour. The CA caches nothing.
if (needs('unbound', 'pebble')) {
  beforeAll(async () => {
    const names = ['example', 'saas.example', 'shop.example'];
    zones = started.use(await startNameServer({ host: '127.0.0.2', zones: names, ttl: 3600 }));
    zones.a(TARGET, '127.0.0.1');

    const unbound = started.use(await startUnbound(zones.zones));
    resolver.setServers([unbound.address]);

    const httpPort = await freePort();
    pebble = started.adopt(await startPebble({ dns: zones, httpPort }), ({ stop }) => stop());
    lintel = started.use(
      await startLintel({
        edge: { connectors: [{ ...HTTP, port: httpPort }, HTTPS] },
        controlPlane: {
          cnameTarget: TARGET,
          addresses: ['127.0.0.1'],
          dnsServers: [unbound.address],
          nameServerPort: zones.port,
          probePort: httpPort,
          tenants: { allowedNetworks: [zones.host] },
          issuers: [pebble.issuer],
        },
      }),
    );
  });
  afterAll(() => started.disposeAsync());
}

const check = async (name, options) =>
  (await lintel.api('POST', `/v1/domains/${name}/check`, undefined, options)).body;

async function waitUntilTrusted(name) {
  const fetchPage = () => clientFor(lintel, name, TLS, { ca: pebble.root }).fetch('/');
  await expect.poll(fetchPage, { timeout: 60_000 }).toMatchObject({ status: 200, text: 'hello' });
}

test.each([
  ['no_record', 'new.shop.example', []],
  ['points_elsewhere', 'old.shop.example', [OTHER_ADDRESS]],
])('%s ends when the record is made, not when the cache expires', async (code, name, addresses) => {
  zones.a(name, ...addresses);
  const domain = await lintel.addDomain({ name, config: HELLO });
  expect((await check(name)).problems).toMatchObject([{ code }]);

  zones.create(domain.dns);
  expect((await check(name)).problems).toEqual([]);
  await waitUntilTrusted(name);
  expect(await resolver.resolve4(name).catch(() => [])).toEqual(addresses);
});

test('a claim is verified while the resolver still denies that its TXT record exists', async () => {
  await lintel.api('POST', '/v1/tenants', { id: 'acme', config: HELLO });
  const { token } = (await lintel.api('POST', '/v1/tenants/acme/tokens')).body;
  const name = 'claimed.shop.example';
  const { body } = await lintel.api('POST', '/v1/domains', { name }, { token });
  expect((await check(name, { token })).status).toBe('pending');

  const record = body.dns.find(({ purpose }) => purpose === 'ownership');
  zones.create([record]);
  expect((await check(name, { token })).status).toBe('active');
  await expect(resolver.resolveTxt(record.name)).rejects.toMatchObject({ code: 'ENOTFOUND' });
});

test('a CAA record stops forbidding when it is fixed', async () => {
  const name = 'www.caa.shop.example';
  zones.cname(name, TARGET);
  zones.caa('caa.shop.example', ';');
  await lintel.addDomain({ name, config: HELLO });
  expect((await check(name)).problems).toMatchObject([{ code: 'caa_forbids' }]);

  zones.remove('caa.shop.example');
  expect((await check(name)).problems).toEqual([]);
  await waitUntilTrusted(name);
  expect(await resolver.resolveCaa('caa.shop.example')).toMatchObject([{ issue: ';' }]);
});

test('a name whose server ignores AAAA queries is ready for a certificate', async () => {
  const name = 'ipv4.shop.example';
  zones.a(name, '127.0.0.1');
  zones.fail('timeout', { name, type: 'AAAA' });
  await lintel.addDomain({ name, config: HELLO });

  expect((await check(name)).progress.dns).toBe(true);
});
