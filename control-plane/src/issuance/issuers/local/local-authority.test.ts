import { execFile } from 'node:child_process';
import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { connect } from 'node:tls';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { ORIGIN, startForTest } from '../../../testing/control-plane.ts';
import { DAY_MS } from '../../../time.ts';

test.each([
  ['a short name', 'shop.localhost'],
  ['a name too long for a common name', `${'a'.repeat(63)}.${'b'.repeat(63)}.localhost`],
])('Node and curl trust the certificate of %s', async (_, name) => {
  const { admin, edge, dataDir } = await startForTest();
  await admin.post('/v1/domains', { name, origin: ORIGIN });
  const { Cert, Key } = (await edge.get(`/domains/${name}/cert`)).body;
  const root = join(dataDir, 'ca.pem');

  const server = createServer({ cert: Cert, key: Key }, (_, response) => response.end('hello'));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close());
  const { port } = server.address();

  const socket = connect({ host: '127.0.0.1', port, servername: name, ca: readFileSync(root) });
  await once(socket, 'secureConnect');
  socket.destroy();
  const { stdout } = await promisify(execFile)('curl', [
    ...['-sS', '--noproxy', '*', '--cacert', root, '--resolve', `${name}:${port}:127.0.0.1`],
    `https://${name}:${port}/`,
  ]);

  expect(socket.authorized).toBe(true);
  expect(stdout).toBe('hello');
});

test('replaces an expired certificate with the same new one for every edge', async () => {
  const { admin, edge, skip, now } = await startForTest();
  await admin.post('/v1/domains', { name: 'shop.example', origin: ORIGIN });

  skip(400 * DAY_MS);
  const responses = await Promise.all([1, 2, 3].map(() => edge.get('/domains/shop.example/cert')));
  const chains = new Set(responses.map(({ body }) => body.Cert));

  expect(chains.size).toBe(1);
  expect(new X509Certificate([...chains][0]).validToDate.getTime()).toBeGreaterThan(now());
});
