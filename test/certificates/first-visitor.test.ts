import { once } from 'node:events';
import * as https from 'node:https';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { HAS_HTTP3 } from '../http3/addon.ts';
import { createAuthority } from '../support/authority.ts';
import { dial, H2, H3, PLAIN, TLS } from '../support/client.ts';
import { HTTP, startEdge } from '../support/lintel.ts';
import { startOrigin } from '../support/origin.ts';
import { CDN_ADDRESS, HELLO, OTHER_ADDRESS, type Saas, TARGET, useSaas } from '../support/saas.ts';
import { clientFor } from '../support/sites.ts';

const PAGE = { status: 200, text: 'hello' };

let saas: Saas;
/** A second node, which also speaks HTTP/3. */
let edge;
let token;

useSaas((started) => {
  saas = started;
});
beforeAll(async () => {
  edge = await startEdge(saas.lintel);
  await saas.lintel.api('POST', '/v1/tenants', { id: 'acme' });
  ({ token } = (await saas.lintel.api('POST', '/v1/tenants/acme/tokens')).body);
});
afterAll(() => edge?.stop());

/** Makes one attempt, as a browser that trusts only the CA would. */
const visit = (name, protocol = TLS, node = edge) =>
  clientFor(node, name, protocol, { ca: saas.pebble.root }).fetch('/');

/** Registers a name that still points to its old host. */
async function addLiveElsewhere(address = OTHER_ADDRESS) {
  const name = saas.newName();
  await saas.dns.a(name, address);
  await saas.lintel.addDomain({ name, config: HELLO });
  await saas.waitFor(name, { problems: [{ code: 'points_elsewhere' }] });
  return name;
}

async function addClaim(name = saas.newName()) {
  await saas.dns.a(name, OTHER_ADDRESS);
  const { body } = await saas.lintel.api('POST', '/v1/domains', { name, config: HELLO }, { token });
  const routing = body.dns.find(({ purpose }) => purpose === 'routing');
  await saas.dns.a(routing.value, '127.0.0.1');
  return { name, records: [routing] };
}

async function presentedCertificate(host) {
  const socket = dial(TLS, { host, port: edge.httpsPort, rejectUnauthorized: false });
  await once(socket, 'secureConnect');

  const certificate = socket.getPeerX509Certificate();
  socket.destroy();
  return certificate;
}

test('the first visitor gets the page through an address of the edges that Lintel does not know', async () => {
  const name = await addLiveElsewhere();
  await using _unlisted = await startEdge(saas.lintel, {
    edge: { connectors: [{ ...HTTP, host: CDN_ADDRESS, port: saas.httpPort }] },
  });
  await saas.dns.clear('a', name);
  await saas.dns.a(name, CDN_ADDRESS);

  expect(await visit(name)).toMatchObject(PAGE);
});

test('the first visitors after the switch get the page on every node and protocol, from one order', async () => {
  const name = await addLiveElsewhere();
  const orders = saas.pebble.countOrders();
  const countWaits = () => edge.metric('lintel_certificate_waits_total', { result: 'issued' });
  const waits = await countWaits();
  await expect(visit(name)).rejects.toThrow('self-signed');

  await saas.dns.cname(name, TARGET);
  const pages = await Promise.all([
    ...[TLS, H2, ...(HAS_HTTP3 ? [H3] : [])].map((protocol) => visit(name, protocol)),
    visit(name, TLS, saas.lintel),
  ]);

  for (const page of pages) expect(page).toMatchObject(PAGE);
  expect(saas.pebble.countOrders()).toBe(orders + 1);
  // A client that is slow to start may arrive after the certificate, and so not wait.
  expect(await countWaits()).toBeGreaterThan(waits);
});

test('the first handshake verifies a pending claim, which gets no certificate before that', async () => {
  const { name, records } = await addClaim();
  await expect(presentedCertificate(name)).rejects.toThrow('alert');

  await saas.dns.create(records);

  expect(await visit(name)).toMatchObject(PAGE);
});

test('the first HTTP request for a pending claim waits for its verification', async () => {
  const { name, records } = await addClaim();
  expect((await visit(name, PLAIN)).status).toBe(404);

  await saas.dns.create(records);

  expect((await visit(name, PLAIN)).status).toBe(308);
});

test('a name that was unknown a moment before it was claimed is served to its first visitor', async () => {
  const name = saas.newName();
  await expect(visit(name)).rejects.toThrow('alert');

  await saas.dns.create((await addClaim(name)).records);

  expect(await visit(name)).toMatchObject(PAGE);
});

test('unknown and suspended names cause no visit', async () => {
  const suspended = await addLiveElsewhere();
  await saas.lintel.api('PATCH', `/v1/domains/${suspended}`, { suspended: true });
  const waits = await edge.metric('lintel_certificate_waits_total');

  for (const name of [saas.newName(), suspended]) {
    await expect(presentedCertificate(name)).rejects.toThrow('alert');
    expect((await visit(name, PLAIN)).status).toBe(404);
  }
  expect(await edge.metric('lintel_certificate_waits_total')).toBe(waits);
});

test('a failed order ends the wait, and later visitors do not override its backoff', async () => {
  const name = await addLiveElsewhere();
  const orders = saas.pebble.countOrders();
  await saas.dns.a(`broken.${TARGET}`, OTHER_ADDRESS);

  await saas.dns.cname(name, `broken.${TARGET}`);
  await expect(presentedCertificate(name)).rejects.toThrow('alert');
  await expect(presentedCertificate(name)).rejects.toThrow('alert');

  expect((await saas.domain(name)).certificate.status).toBe('failed');
  expect(saas.pebble.countOrders()).toBe(orders + 1);
  expect(await edge.metric('lintel_certificate_waits_total', { result: 'timeout' })).toBe(0);
  await saas.lintel.api('DELETE', `/v1/domains/${name}`);
});

test('a request shows that a moved domain has come back', async () => {
  const name = await saas.add();
  expect(await visit(name)).toMatchObject(PAGE);
  await saas.dns.cname(name, 'shops.rival.example');
  expect((await saas.check(name)).status).toBe('moved');

  // This many checks put the next scheduled one minutes away.
  for (let count = 0; count < 12; count++) await saas.check(name);
  await saas.dns.cname(name, TARGET);

  expect(await visit(name)).toMatchObject(PAGE);
  await saas.waitFor(name, { status: 'active', progress: { live: true } });
});

test('the temporary certificate is short-lived, and never counts as the name’s own', async () => {
  const name = await addLiveElsewhere();

  const certificate = await presentedCertificate(name);

  expect(certificate.issuer).toContain('temporary');
  expect(certificate.checkHost(name)).toBe(name);
  expect(certificate.validToDate - certificate.validFromDate).toBe(2 * 3_600_000);
  expect(await saas.domain(name)).toMatchObject({
    certificate: { status: 'pending' },
    progress: { certificate: false, live: false },
  });
  const lookUp = await saas.lintel.api('GET', `/domains/${name}/cert`, undefined, {
    token: saas.lintel.edgeToken,
  });
  expect(lookUp.status).toBe(404);
});

test('a name behind a CDN that redirects to HTTPS and does not verify the edge gets a certificate', async () => {
  const tls = await (await createAuthority()).issue(['cdn.example']);
  const forward = ({ url: path, headers }, response) => {
    const servername = headers.host.split(':')[0];
    const target = { host: '127.0.0.1', port: edge.httpsPort, servername, path, headers };
    https
      .get({ ...target, rejectUnauthorized: false, agent: false }, (upstream) =>
        upstream.pipe(response.writeHead(upstream.statusCode)),
      )
      .on('error', () => response.writeHead(525).end());
  };
  const secure = await startOrigin(forward, { host: CDN_ADDRESS, tls });
  const redirect = ({ url, headers }, response) => {
    const location = `https://${headers.host.split(':')[0]}:${secure.port}${url}`;
    response.writeHead(301, { location }).end();
  };
  await startOrigin(redirect, { host: CDN_ADDRESS, port: saas.httpPort });

  const name = saas.newName();
  await saas.dns.a(name, CDN_ADDRESS);
  await saas.lintel.addDomain({ name, config: HELLO });

  await saas.waitFor(name, { progress: { live: true }, problems: [{ code: 'behind_cdn' }] });
  await saas.waitUntilTrusted(name);
});
