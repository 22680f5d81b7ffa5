import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { text } from 'node:stream/consumers';
import { getCACertificates, setDefaultCACertificates } from 'node:tls';
import { expect, onTestFinished, test } from 'vitest';
import { createAuthority } from '../../../../test/support/authority.ts';
import { ControlPlaneClient } from './control-plane-client.ts';

async function clientOf(server, { base = 'http://127.0.0.1', timeoutSec = 30 } = {}) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `${base}:${server.address().port}/api/`;
  const client = new ControlPlaneClient({ url, token: 'secret', timeoutSec });

  onTestFinished(() => {
    client.close();
    server.close().closeAllConnections();
  });
  return client;
}

test('a call carries the base path, the token and the body, on a kept-alive connection', async () => {
  const ports = new Set();
  const client = await clientOf(
    createServer(async (request, response) => {
      ports.add(request.socket.remotePort);
      response.end(`\ufeff${request.url} ${request.headers.authorization} ${await text(request)}`);
    }),
  );

  expect(await client.get('/one')).toBe('/api/one Bearer secret ');
  expect(await client.post('/two', ['é'])).toBe('/api/two Bearer secret ["é"]');
  expect(await client.get('/one')).toBe('/api/one Bearer secret ');
  expect(ports.size).toBe(1);
});

test('a control plane on HTTPS is called only once its CA is trusted', async () => {
  const authority = await createAuthority();
  const identity = await authority.issue(['localhost']);
  const server = createSecureServer(identity, (_request, response) => response.end('hello'));
  const client = await clientOf(server, { base: 'https://localhost' });
  await expect(client.get('/')).rejects.toThrow(/certificate/);

  const trusted = getCACertificates();
  onTestFinished(() => setDefaultCACertificates(trusted));
  setDefaultCACertificates([authority.ca]);

  expect(await client.get('/')).toBe('hello');
});

test('a connection that closes as it is used causes exactly one retry', async () => {
  let calls = 0;
  const client = await clientOf(
    createServer(({ socket }, response) => (++calls === 2 ? response.end('ok') : socket.destroy())),
  );

  expect(await client.get('/')).toBe('ok');
  await expect(client.get('/')).rejects.toThrow(/socket hang up/);
  expect(calls).toBe(4);
});

test.each([
  ['refuses the token', (response) => response.writeHead(401).end(), /401: check the edge token/],
  [
    'redirects',
    (response) => response.writeHead(302, { location: '/' }).end(),
    /responded with 302/,
  ],
  ['sends too large a body', (response) => response.end(Buffer.alloc(5 * 2 ** 20)), /too large/],
  ['aborts its response', (response) => response.write('{', () => response.destroy()), /aborted/],
])('a control plane that %s is an outage', async (_, respond, reason) => {
  const client = await clientOf(createServer((_request, response) => respond(response)));

  await expect(client.get('/')).rejects.toThrow(reason);
});

test.each([
  ['before its head', () => {}],
  ['in its body', (response) => response.write('{')],
])('a response that stalls %s times out', async (_, respond) => {
  const server = createServer((_request, response) => respond(response));
  const client = await clientOf(server, { timeoutSec: 0.1 });

  await expect(client.get('/')).rejects.toThrow(/did not respond in time/);
});

test('a call that waits for a connection times out too, and closing rejects all others', async () => {
  const client = await clientOf(createServer(), { timeoutSec: 0.1 });
  const polls = Array.from({ length: 130 }, () =>
    client.get('/', { waitMs: 600_000 }).catch(String),
  );

  await expect(client.get('/')).rejects.toThrow(/did not respond in time/);

  client.close();
  expect(new Set(await Promise.all(polls))).toEqual(new Set(['Error: the edge is shutting down']));
  await expect(client.get('/')).rejects.toThrow(/shutting down/);
});
