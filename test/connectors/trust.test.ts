import { describe, expect, test } from 'vitest';
import { createClient, H2, H2C, PLAIN, PROTOCOLS } from '../support/client.ts';
import { HTTP, HTTPS, startLintel } from '../support/lintel.ts';
import { startOrigin } from '../support/origin.ts';
import { proxyV1, proxyV2, proxyV2HealthCheck } from '../support/proxy-protocol.ts';
import { freePort } from '../support/scratch.ts';
import { clientFor, newName, useLintel } from '../support/sites.ts';

const LOOPBACK = ['127.0.0.1/32'];
const OTHER_NETWORK = ['192.0.2.0/24'];

const context = useLintel({
  edge: {
    connectors: [
      { ...HTTP, trust: { upstreams: [...LOOPBACK, '10.0.0.0/8'] } },
      { ...HTTP, trust: { upstreams: OTHER_NETWORK }, proxyProtocol: { from: OTHER_NETWORK } },
      { ...HTTP, proxyProtocol: { from: LOOPBACK } },
      { ...HTTP, trust: { upstreams: LOOPBACK, header: 'forwarded' } },
      { ...HTTP, host: '::1' },
      { ...HTTPS, proxyProtocol: { from: LOOPBACK } },
    ],
  },
});
const [TRUSTING, UNTRUSTING, BEHIND_BALANCER, FORWARDED_ONLY, IPV6] = [0, 1, 2, 3, 4];

async function clientOn(index, protocol, { config = { httpsRedirect: false }, ...target } = {}) {
  const host = newName();
  await context.lintel.addDomain({
    name: host,
    config: { origin: (await startOrigin()).url, ...config },
  });

  const port = context.lintel.ports[protocol.connector][protocol.scheme === 'http' ? index : 0];
  return clientFor(context.lintel, host, protocol, { port, ...target });
}

describe.each([PLAIN, H2C])('behind another proxy, over $name', (protocol) => {
  test('X-Forwarded-* supplies the scheme, host and client, so that HTTPS is not redirected', async () => {
    const client = await clientOn(TRUSTING, protocol, { config: {} });
    const { json } = await client.fetch('/', {
      authority: 'internal.name',
      headers: {
        'x-forwarded-for': '203.0.113.9, 10.1.1.1',
        'x-forwarded-proto': 'https',
        'x-forwarded-host': client.target.host,
        'x-forwarded-user': 'kept',
        'x-request-id': 'from-upstream',
        'x-lintel-tenant': 'forged',
        forwarded: 'for=198.51.100.1',
      },
    });

    expect(json.headers).toMatchObject({
      host: client.target.host,
      'x-forwarded-for': '203.0.113.9, 10.1.1.1, 127.0.0.1',
      'x-forwarded-proto': 'https',
      'x-forwarded-user': 'kept',
      'x-request-id': 'from-upstream',
    });
    expect(json.headers).not.toHaveProperty('x-lintel-tenant');
    expect(json.headers).not.toHaveProperty('forwarded');
  });

  test('Forwarded supplies the scheme, host and client too', async () => {
    const client = await clientOn(TRUSTING, protocol, { config: {} });
    const forwarded = `for="[2001:db8::1]:4711";proto=https;host=${client.target.host}`;
    const { json } = await client.fetch('/', {
      authority: 'internal.name',
      headers: { forwarded },
    });

    expect(json.headers).toMatchObject({
      'x-forwarded-for': '2001:db8::1, 127.0.0.1',
      'x-forwarded-proto': 'https',
    });
  });

  test("a redirect to HTTPS uses the upstream's port, not the edge's", async () => {
    const client = await clientOn(TRUSTING, protocol, { config: {} });
    const { headers } = await client.fetch('/a', { headers: { 'x-forwarded-proto': 'http' } });

    expect(headers.location).toBe(`https://${client.target.host}/a`);
  });

  test('the client is the nearest hop that is not a trusted upstream, whatever it claims', async () => {
    const config = { httpsRedirect: false, limits: { clientRate: { perSec: 0.001 } } };
    const client = await clientOn(TRUSTING, protocol, { config });
    const statusFor = async (hops) =>
      (await client.fetch('/', { headers: { 'x-forwarded-for': hops } })).status;

    expect(await statusFor('198.51.100.1, 203.0.113.9, 10.1.1.1')).toBe(200);
    expect(await statusFor('198.51.100.2, 203.0.113.9')).toBe(429);
    expect(await statusFor('203.0.113.10')).toBe(200);
  });

  test.each([
    ['a peer that is not listed', UNTRUSTING],
    ['the header family that is not configured', FORWARDED_ONLY],
  ])('%s is not trusted', async (_, connector) => {
    const client = await clientOn(connector, protocol);
    const { json } = await client.fetch('/', {
      headers: { 'x-forwarded-for': '203.0.113.9', 'x-forwarded-proto': 'https' },
    });

    expect(json.headers).toMatchObject({
      'x-forwarded-for': '127.0.0.1',
      'x-forwarded-proto': 'http',
    });
  });
});

describe.each(PROTOCOLS.filter(({ connector }) => connector !== 'http3'))(
  'the PROXY protocol, before $name',
  (protocol) => {
    test.each([
      ['version 1', proxyV1('203.0.113.9'), '203.0.113.9'],
      ['version 1 with IPv6', proxyV1('2001:db8::9'), '2001:db8::9'],
      ['version 2', proxyV2('203.0.113.9'), '203.0.113.9'],
      ['version 2 with IPv6', proxyV2('2001:db8::9'), '2001:db8::9'],
      ['a health check', proxyV2HealthCheck(), '127.0.0.1'],
      ['no header', undefined, '127.0.0.1'],
    ])('%s', async (_, preamble, address) => {
      const client = await clientOn(BEHIND_BALANCER, protocol, { preamble });
      expect((await client.fetch()).json.headers['x-forwarded-for']).toBe(address);
    });

    test('a malformed header closes the connection', async () => {
      const client = await clientOn(BEHIND_BALANCER, protocol, {
        preamble: 'PROXY TCP4 nonsense\r\n',
      });
      await expect(client.fetch()).rejects.toThrow();
    });
  },
);

test('a PROXY header from a peer that is not listed is a bad request', async () => {
  const client = await clientOn(UNTRUSTING, PLAIN, { preamble: proxyV1('203.0.113.9') });
  expect((await client.fetch()).status).toBe(400);
});

test('a client on ::1 appears as ::1', async () => {
  const client = await clientOn(IPV6, PLAIN, { address: '::1' });
  expect((await client.fetch()).json.headers['x-forwarded-for']).toBe('::1');
});

test('an IPv4 client of an IPv6 socket appears without ::ffff:', async () => {
  // The mapped loopback address behaves as a dual-stack port does, without opening one to the
  // network.
  await using lintel = await startLintel({
    edge: { connectors: [{ ...HTTPS, host: '::ffff:127.0.0.1' }] },
  });
  await lintel.addDomain({ name: 'a.localhost', origin: (await startOrigin()).url });

  expect((await clientFor(lintel, 'a.localhost', H2).fetch()).json.headers['x-forwarded-for']).toBe(
    '127.0.0.1',
  );
});

test('IPv4 and IPv6 connectors share a port', async () => {
  const port = await freePort();
  await using lintel = await startLintel({
    edge: {
      connectors: [
        { ...HTTP, port },
        { ...HTTP, port, host: '::1' },
      ],
    },
  });

  for (const address of ['127.0.0.1', '::1']) {
    const client = createClient(PLAIN, { host: 'a.localhost', port: lintel.httpPort, address });
    expect((await client.fetch()).status).toBe(404);
  }
});
