import * as http from 'node:http';
import * as https from 'node:https';
import * as net from 'node:net';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { createAuthority } from '../support/authority.ts';
import { HTTP, HTTPS, startLintel } from '../support/lintel.ts';
import { startNameServer } from '../support/name-server.ts';
import { respondWith, startOrigin, startRawOrigin } from '../support/origin.ts';
import { HELLO, OTHER_ADDRESS, TARGET } from '../support/saas.ts';
import { freePort } from '../support/scratch.ts';

/** An address at which the edge listens, but which DNS does not show for the target. */
const UNLISTED_EDGE = '127.0.0.2';
const CDN = '127.0.0.3';
const NO_REDIRECT = { ...HELLO, httpsRedirect: false };

let dns;
let lintel;
let ports;
let nameCount = 0;

beforeAll(async () => {
  ports = { http: await freePort(), https: await freePort() };
  dns = await startNameServer({ zones: ['example'] });
  dns.a(TARGET, '127.0.0.1');

  const connectors = ['127.0.0.1', UNLISTED_EDGE].flatMap((host) => [
    { ...HTTP, host, port: ports.http },
    { ...HTTPS, host, port: ports.https },
  ]);
  lintel = await startLintel({
    edge: { connectors },
    controlPlane: {
      cnameTarget: TARGET,
      dnsServers: [dns.address],
      probePort: ports.http,
      tenants: { allowedNetworks: [UNLISTED_EDGE, CDN] },
    },
  });
});

afterAll(() => Promise.all([lintel?.stop(), dns?.stop()]));

const read = async (name) => (await lintel.api('GET', `/v1/domains/${name}`)).body;
const check = async (name) => (await lintel.api('POST', `/v1/domains/${name}/check`)).body;

/** Registers a name that has these addresses, and deletes it when the test ends. */
async function add(addresses, fields = { config: HELLO }) {
  const name = `www.shop${++nameCount}.example`;
  dns.a(name, ...addresses);
  await lintel.addDomain({ name, ...fields });
  onTestFinished(() => lintel.api('DELETE', `/v1/domains/${name}`));
  return name;
}

/** A proxy that connects to the edge with `scheme`, and adds only `extraHeaders`. */
const forwardOver = (scheme, extraHeaders) => (request, response) => {
  const { method, url: path } = request;
  const headers = { ...request.headers, ...extraHeaders };
  const target = { host: '127.0.0.1', port: ports[scheme], rejectUnauthorized: false };

  ({ http, https })[scheme]
    .request({ ...target, method, path, headers }, (upstream) =>
      upstream.pipe(response.writeHead(upstream.statusCode, upstream.headers)),
    )
    .on('error', () => response.writeHead(502).end())
    .end();
};

const startHttpCdn = (handler) => startOrigin(handler, { host: CDN, port: ports.http });

async function startHttpsCdn(handler, port) {
  const tls = await (await createAuthority()).issue(['cdn.example']);
  return startOrigin(handler, { host: CDN, port, tls });
}

async function startFlexibleCdn() {
  await startHttpCdn(forwardOver('http'));
  await startHttpsCdn(forwardOver('http'), ports.https);
}

function dropConnections(port) {
  const server = net.createServer((socket) => socket.destroy()).listen(port, CDN);
  onTestFinished(() => void server.close());
}

describe('an address that DNS does not show for the target', () => {
  test.each([[[UNLISTED_EDGE]], [['127.0.0.1', UNLISTED_EDGE]]])(
    'is no problem if it is an edge: %j',
    async (addresses) => {
      const name = await add(addresses);

      await check(name);
      expect(await check(name)).toMatchObject({ progress: { live: true }, problems: [] });
    },
  );

  test('is blamed if it is not an edge, and only that one is', async () => {
    await startHttpCdn(respondWith('the old site'));
    const name = await add([UNLISTED_EDGE, CDN, OTHER_ADDRESS]);

    const message = expect.stringContaining(`but also to ${CDN}, ${OTHER_ADDRESS}. Delete`);
    expect((await check(name)).problems).toEqual([{ code: 'points_elsewhere', message }]);
  });

  test('does not make the name move while the edge behind it is down', async () => {
    const balancer = { isUp: true };
    await startRawOrigin(
      (socket, head) => {
        if (!balancer.isUp) return socket.destroy();
        const edge = net.connect(ports.http, '127.0.0.1').on('error', () => socket.destroy());
        edge.write(head);
        edge.pipe(socket).on('close', () => edge.destroy());
      },
      { host: CDN, port: ports.http },
    );
    const name = await add([CDN], { config: NO_REDIRECT });
    expect((await check(name)).problems).toEqual([]);

    balancer.isUp = false;
    expect(await check(name)).toMatchObject({
      status: 'active',
      problems: [{ code: 'lookup_failed' }],
    });
  });

  test('gets no request for a claim that is not verified', async () => {
    const server = await startHttpCdn(forwardOver('http'));
    await lintel.api('POST', '/v1/tenants', { id: 'claimant' });
    const { token } = (await lintel.api('POST', '/v1/tenants/claimant/tokens')).body;
    const name = 'www.unverified.example';
    dns.a(name, '127.0.0.1', CDN);

    await lintel.api('POST', '/v1/domains', { name }, { token });
    const { body } = await lintel.api('POST', `/v1/domains/${name}/check`, undefined, { token });
    expect(body.status).toBe('pending');
    expect(server.connections).toBe(0);
  });
});

describe('a CDN that takes HTTPS and connects over HTTP', () => {
  const WORKING = { progress: { live: true }, problems: [{ code: 'behind_cdn' }] };
  const LOOPING = {
    status: 'active',
    progress: { dns: true, live: false },
    problems: [
      { code: 'behind_cdn' },
      { code: 'redirect_loop', message: expect.stringMatching(/loop.*Full.*httpsRedirect/) },
    ],
  };

  test('is reported until it connects over HTTPS', async () => {
    const cdn = { handle: forwardOver('http'), serverNames: new Set() };
    const { port } = await startHttpsCdn((request, response) => {
      cdn.serverNames.add(request.socket.servername);
      cdn.handle(request, response);
    });
    await startHttpCdn(({ headers, url }, response) => {
      const location = `https://${headers.host.split(':')[0]}:${port}${url}`;
      response.writeHead(301, { location }).end();
    });
    dropConnections(ports.https);

    const name = await add([CDN]);
    expect(await check(name)).toMatchObject(LOOPING);
    expect([...cdn.serverNames]).toEqual([name]);

    cdn.handle = (_, response) => response.writeHead(502).end();
    expect((await check(name)).progress.live).toBe(false);

    cdn.handle = forwardOver('https');
    expect(await check(name)).toMatchObject(WORKING);
  });

  test("stops looping when the domain's config turns httpsRedirect off", async () => {
    await startFlexibleCdn();
    const name = await add([CDN]);
    expect(await check(name)).toMatchObject(LOOPING);

    await lintel.api('PATCH', `/v1/domains/${name}`, { config: NO_REDIRECT });
    await expect.poll(() => read(name)).toMatchObject(WORKING);
  });

  test("is checked again when the tenant's config turns httpsRedirect on", async () => {
    await startFlexibleCdn();
    await lintel.api('POST', '/v1/tenants', { id: 'acme', config: NO_REDIRECT });
    const name = await add([CDN], { tenant: 'acme' });
    expect(await check(name)).toMatchObject(WORKING);

    await lintel.api('PATCH', '/v1/tenants/acme', { config: HELLO });
    await expect.poll(() => read(name)).toMatchObject(LOOPING);
  });

  test('is recognized by X-Forwarded-Proto if its HTTPS port does not respond', async () => {
    await startHttpCdn(forwardOver('http', { 'x-forwarded-proto': 'https' }));
    dropConnections(ports.https);

    expect(await check(await add([CDN]))).toMatchObject(LOOPING);
  });
});
