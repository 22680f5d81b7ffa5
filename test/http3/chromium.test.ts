import { X509Certificate } from 'node:crypto';
import { expect, test, vi } from 'vitest';
import { openPage } from '../support/browser.ts';
import { echo, sha256 } from '../support/origin.ts';
import { needs } from '../support/tools.ts';
import { startHttp3Edge } from './edge.ts';
import { needsHttp3 } from './needs-http3.ts';

needs('chromium');
needsHttp3();

const HOSTS = { 'one.localhost': 'ec', 'two.localhost': 'rsa' };
const UPLOAD_BYTES = 20_000_000;

function app(request, response) {
  if (request.url === '/') {
    response.setHeader('Content-Type', 'text/html').end('<title>Shop</title>');
  } else if (request.url === '/locked') response.writeHead(403).end('no');
  else echo(request, response);
}

/** Starts an edge with no TCP port, so everything that the page loads has come over QUIC. */
async function openSites() {
  const { add, controlPlane, port } = await startHttp3Edge({ handler: app });
  const hosts = Object.keys(HOSTS);
  for (const host of hosts) await add(host, { type: HOSTS[host] });

  const certificateOf = (host) => controlPlane.responses.get(`/domains/${host}/cert`).Cert;
  const page = await openPage(hosts.map(certificateOf), {
    args: [`--origin-to-force-quic-on=${hosts.map((host) => `${host}:${port}`)}`],
  });
  return { page, port, certificateOf };
}

test('Chromium loads two names, each with its own certificate', async () => {
  const { page, port, certificateOf } = await openSites();

  // Responses are keyed by URL, because one page's icon may arrive while the next page loads.
  const responses = new Map();
  const devTools = await page.context().newCDPSession(page);
  devTools.on('Network.responseReceived', ({ response }) => responses.set(response.url, response));
  await devTools.send('Network.enable');

  for (const host of Object.keys(HOSTS)) {
    const url = `https://${host}:${port}/`;
    await page.goto(url);

    const { protocol, securityDetails } = await vi.waitUntil(() => responses.get(url), 10_000);
    expect([await page.title(), protocol]).toEqual(['Shop', 'h3']);
    expect(`DNS:${securityDetails.sanList}`).toBe(
      new X509Certificate(certificateOf(host)).subjectAltName,
    );
  }
});

test('Chromium uploads 20 MB, and sees a response that comes before the end of an upload', async () => {
  const { page, port } = await openSites();
  await page.goto(`https://one.localhost:${port}/`);

  const upload = (path) =>
    page.evaluate(
      async ([url, length]) => {
        const body = Uint8Array.from({ length }, (_, index) => index % 251);
        return (await fetch(url, { method: 'POST', body: new Blob([body]) })).text();
      },
      [path, UPLOAD_BYTES],
    );
  const sent = Buffer.alloc(
    UPLOAD_BYTES,
    Uint8Array.from({ length: 251 }, (_, index) => index),
  );

  expect(JSON.parse(await upload('/echo'))).toMatchObject({
    sha256: sha256(sent),
    headers: { 'x-forwarded-http-version': 'HTTP/3.0' },
  });
  expect(await upload('/locked')).toBe('no');
});
