import { once } from 'node:events';
import { buffer } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { dial, H2, PLAIN, PROTOCOLS, sendRaw, TLS } from '../support/client.ts';
import { CONNECTORS, HTTP, startLintel } from '../support/lintel.ts';
import { echo, startOrigin } from '../support/origin.ts';
import { clientFor, useLintel } from '../support/sites.ts';
import { flood } from '../support/streams.ts';

const strict = {
  limits: {
    maxRequestHeaderBytes: 2048,
    maxResponseHeaderBytes: 2048,
    maxBodyBytes: 1000,
    maxStreams: 5,
  },
  timeouts: { headersSec: 1, bodySec: 0.3, sendSec: 0.3, idleSec: 1 },
};
const { proxyTo, site } = useLintel({
  edge: {
    connectors: CONNECTORS.map((connector) => ({ ...connector, ...strict })),
  },
});

describe.each(PROTOCOLS)('$name', (protocol) => {
  test("the connector's header limits apply to requests and responses", async () => {
    const client = await proxyTo(
      ({ url }, response) => response.setHeader('x-a', 'a'.repeat(url.slice(1))).end(),
      protocol,
    );

    expect((await client.fetch('/1500', { headers: { 'x-a': 'a'.repeat(1500) } })).status).toBe(
      200,
    );
    expect((await client.fetch('/2100')).status).toBe(502);
    expect((await client.fetch('/1', { headers: { 'x-a': 'a'.repeat(2100) } })).status).toBe(431);
  });

  test('a declared body over the limit results in 413, with no 100 Continue', async () => {
    const client = await proxyTo(echo, protocol);
    const call = client.open('/', {
      method: 'POST',
      headers: { 'content-length': 1001, expect: '100-continue' },
    });

    expect(await client.read(call)).toMatchObject({ status: 413, interim: [] });
    expect(client.origin.connections).toBe(0);
    expect((await client.fetch('/', { body: Buffer.alloc(1000) })).status).toBe(200);
  });

  test("a body of unknown length results in 413 when it exceeds the site's lower limit", async () => {
    const client = await site(
      { origin: (await startOrigin()).url, limits: { maxBodyBytes: 10 } },
      protocol,
    );
    const call = client.open('/', { method: 'POST' });
    call.upload.write('x'.repeat(11));

    expect((await client.read(call)).status).toBe(413);
  });

  test('an upload that stalls results in 408', async () => {
    const client = await proxyTo(echo, protocol);
    const call = client.open('/', { method: 'POST' });
    call.upload.write('x');

    expect((await client.read(call)).status).toBe(408);
    await expect.poll(() => client.origin.sockets.size).toBe(0);
  });

  test('a client that never reads is disconnected, and so is its origin', async () => {
    const client = await proxyTo((_, response) => flood(response, 2 ** 30), protocol);
    const call = client.open('/');
    call.upload.end();

    expect((await call.response).status).toBe(200);
    await expect.poll(() => client.origin.sockets.size).toBe(0);
  });
});

test.each([PLAIN, TLS])('$name: headers that never finish result in 408', async (protocol) => {
  const { target } = await proxyTo(echo, protocol);
  expect(await sendRaw(protocol, target, 'GET / HTTP/1.1\r\nHost: a')).toMatch(/^HTTP\/1\.1 408 /);
});

test.each([PLAIN, TLS])('$name: a connection that sends nothing is closed', async (protocol) => {
  const { target } = await proxyTo(echo, protocol);
  expect(await sendRaw(PLAIN, target, '')).toBe('');
});

test('an idle connection is closed, over HTTP/2 with GOAWAY', async () => {
  const client = await proxyTo(echo, H2);
  await client.fetch();
  expect((await once(client.session, 'goaway'))[0]).toBe(0);

  const response = await sendRaw(
    TLS,
    client.target,
    `GET / HTTP/1.1\r\nHost: ${client.target.host}\r\n\r\n`,
  );
  expect(response).toMatch(/^HTTP\/1\.1 200 .*Connection: keep-alive/s);
});

test('the limit on streams is announced, and also bounds pipelining', async () => {
  const client = await proxyTo(() => {}, H2);
  expect((await once(client.session, 'remoteSettings'))[0].maxConcurrentStreams).toBe(5);

  const requests = `GET / HTTP/1.1\r\nHost: ${client.target.host}\r\n\r\n`.repeat(7);
  expect(await sendRaw(TLS, client.target, requests).catch(() => '')).toBe('');
});

test('connections past the limit are closed, until another connection ends', async () => {
  await using lintel = await startLintel({
    edge: { connectors: [{ ...HTTP, limits: { maxConnections: 2 } }] },
  });
  const clients = [1, 2].map(() => clientFor(lintel, 'a.localhost', PLAIN));
  for (const client of clients) await client.fetch();

  expect(await buffer(dial(PLAIN, clients[0].target))).toHaveLength(0);

  clients[0].close();
  await expect.poll(() => lintel.metric('lintel_open_connections')).toBe(1);
  expect((await clientFor(lintel, 'a.localhost', PLAIN).fetch()).status).toBe(404);
});
