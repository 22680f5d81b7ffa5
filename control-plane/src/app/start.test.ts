import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { StartupError } from '@lintel/shared/input/startup-error';
import { generateEncryptionKey } from '@lintel/shared/secrets/cipher';
import { expect, test } from 'vitest';
import * as z from 'zod';
import { controlPlaneSettings } from '../settings/settings.ts';
import { ORIGIN, startForTest, temporaryFolder } from '../testing/control-plane.ts';

async function startupErrorOf(options) {
  const error = await startForTest(options).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(StartupError);
  expect(error.message).not.toContain('\n');
  return error.message;
}

test('generates owner-only secrets once, and keeps its domains and its CA across restarts', async () => {
  const first = await startForTest();
  const read = (name) => readFileSync(join(first.dataDir, name), 'utf8');
  await first.admin.post('/v1/domains', { name: 'shop.example', origin: ORIGIN });
  const certificate = await first.edge.get('/domains/shop.example/cert');
  const root = read('ca.pem');
  await first.close();

  const second = await startForTest({ dataDir: first.dataDir });

  expect(second.adminToken).toBe(first.adminToken);
  expect(read('admin-token')).toBe(`${first.adminToken}\n`);
  expect(read('ca.pem')).toBe(root);
  expect((await second.edge.get('/domains/shop.example/cert')).body).toEqual(certificate.body);
  for (const name of ['admin-token', 'edge-token', 'encryption-key', 'lintel.sqlite']) {
    expect(statSync(join(first.dataDir, name)).mode & 0o777).toBe(0o600);
  }
});

test('writes neither a configured secret nor a private key to the disk', async () => {
  const { admin, edge, dataDir } = await startForTest({
    settings: { adminToken: 'admin-secret', edgeToken: 'edge-secret' },
    encryptionKey: generateEncryptionKey(),
  });
  await admin.post('/v1/domains', { name: 'shop.example', origin: ORIGIN });
  const { Key } = (await edge.get('/domains/shop.example/cert')).body;

  const names = readdirSync(dataDir).filter((name) => !name.endsWith('-shm'));
  const stored = names.map((name) => readFileSync(join(dataDir, name), 'latin1')).join('');

  expect(names).toEqual(['api-url', 'ca.pem', 'lintel.sqlite', 'lintel.sqlite-wal']);
  expect(stored).toContain('shop.example');
  for (const secret of ['admin-secret', 'edge-secret', 'PRIVATE KEY', Key.split('\n')[2]]) {
    expect(stored).not.toContain(secret);
  }
});

test('returns a loopback URL when it is bound to every address', async () => {
  const { url, admin } = await startForTest({ settings: { host: '0.0.0.0' } });

  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
  expect((await admin.get('/readyz')).body).toEqual({ status: 'ok' });
});

test('refuses a port that is in use', async () => {
  const port = Number(new URL((await startForTest()).url).port);

  expect(await startupErrorOf({ settings: { port } })).toMatch(/the port is already in use$/);
});

test('refuses equal tokens', async () => {
  const settings = { adminToken: 'same', edgeToken: 'same' };

  expect(await startupErrorOf({ settings })).toMatch(/must differ$/);
});

test('refuses a data folder that it cannot create', async () => {
  const file = join(temporaryFolder(), 'file');
  writeFileSync(file, '');

  expect(await startupErrorOf({ dataDir: join(file, 'data') })).toMatch(/is not a folder$/);
});

test.each([
  ['admin-token', '', /admin-token must be visible ASCII/],
  ['encryption-key', 'short', /encryption-key must be 32 bytes/],
  ['lintel.sqlite', 'some other text, long enough to be read', /file is not a database$/],
])('refuses a damaged %s and leaves it as it is', async (name, text, message) => {
  const dataDir = temporaryFolder();
  writeFileSync(join(dataDir, name), text);

  expect(await startupErrorOf({ dataDir })).toMatch(message);
  expect(readFileSync(join(dataDir, name), 'utf8')).toBe(text);
});

test('refuses a caFile that is missing or holds no certificate', async () => {
  const caFile = join(temporaryFolder(), 'roots.pem');
  const issuers = [{ type: 'acme', directory: 'https://ca.invalid', acceptTerms: true, caFile }];

  expect(await startupErrorOf({ settings: { issuers } })).toMatch(/caFile: .* cannot be read/);
  writeFileSync(caFile, 'text');
  expect(await startupErrorOf({ settings: { issuers } })).toMatch(/holds no certificate/);
});

test.each([
  ['issuers.0.acceptTerms', { issuers: [{ type: 'acme', directory: 'letsencrypt' }] }],
  ['issuers.0.directory', { issuers: [{ type: 'acme', directory: 'le', acceptTerms: true }] }],
  ['issuers.0.eab', { issuers: [{ type: 'acme', directory: 'google', acceptTerms: true }] }],
  ['issuers', { issuers: [{ type: 'local' }, { type: 'zerossl', apiKey: 'key' }] }],
  ['dnsServers.3', { dnsServers: ['::1', '[::1]:53', '127.0.0.1:5353', 'dns.example'] }],
  ['addresses.0', { addresses: ['10.0.0.0/8'] }],
])('names %s when it is wrong', (path, settings) => {
  const { issues } = controlPlaneSettings.safeParse(settings).error;

  expect(issues.map((issue) => issue.path.join('.'))).toEqual([path]);
});

test('describes every setting in its JSON Schema', () => {
  const { properties } = z.toJSONSchema(controlPlaneSettings, { io: 'input' });

  expect(Object.keys(properties).filter((key) => !properties[key].description)).toEqual([]);
  expect(properties.adminToken.secret).toBe(true);
});
