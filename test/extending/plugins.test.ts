import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { afterAll, expect, test } from 'vitest';
import { ROOT, startLintel } from '../support/lintel.ts';
import { respondWith } from '../support/origin.ts';
import { scratchFolder } from '../support/scratch.ts';
import { useLintel } from '../support/sites.ts';
import { installPlugin } from './plugin-file.ts';

const folder = scratchFolder();
afterAll(folder.remove);

const faultyModule = installPlugin(folder, 'faulty');
const faulty = (logFile) => ({
  module: faultyModule,
  paths: ['/faulty/*'],
  params: { logFile: folder.file(logFile) },
});
const gate = {
  module: join(ROOT, 'examples/plugin.ts'),
  name: 'gate',
  paths: ['/admin'],
  params: { key: 'sesame' },
};
const context = useLintel({ edge: { plugins: [gate, faulty('shared')] } });

test('a filter sees its paths, however they are spelled, and no others', async () => {
  const client = await context.proxyTo(respondWith('origin'));

  for (const path of ['/admin', '/admin/a', '//admin', '/%61dmin', '/a/../admin']) {
    expect((await client.fetch(path)).status).toBe(403);
  }
  expect(client.origin.connections).toBe(0);

  expect((await client.fetch('/administer')).text).toBe('origin');
  expect(await client.fetch('/admin', { headers: { 'x-key': 'sesame' } })).toMatchObject({
    text: 'origin',
    headers: { 'cache-control': 'no-store' },
  });
});

test('a route can name a terminus, and one that is missing or throws fails only that route', async () => {
  const routes = [
    { match: { prefix: '/missing' }, plugin: { name: 'nobody' } },
    { match: { prefix: '/throws' }, plugin: { name: 'faulty' } },
    { plugin: { name: 'gate', params: { greeting: 'Hello' } } },
  ];
  const client = await context.site({ routes });

  for (const path of ['/missing', '/throws']) expect((await client.fetch(path)).status).toBe(500);
  expect((await client.fetch()).text).toBe('Hello, 127.0.0.1\n');
});

test.each(['throws', 'rejects', 'throws-later', 'in-head'])(
  'a filter that fails (%s) fails that request only',
  async (how) => {
    const client = await context.proxyTo(respondWith('origin'));
    const { status, text, headers } = await client.fetch(`/faulty/${how}`);

    expect(status).toBe(500);
    expect(text).not.toContain('a bug');
    expect((await client.fetch()).text).toBe('origin');
    await expect
      .poll(() => context.lintel.logs.find(({ requestId }) => requestId === headers['g-req-id']))
      .toMatchObject({ code: 'plugin_failed', err: { message: 'a bug in the plugin' } });
  },
);

test('a filter can refuse with a status of its choice, and rewrite a body before it is compressed', async () => {
  const client = await context.proxyTo((_, response) =>
    response.setHeader('Content-Type', 'text/plain').end('quiet '.repeat(500)),
  );
  const { body } = await client.fetch('/faulty/shouts', { headers: { 'accept-encoding': 'gzip' } });

  expect(`${gunzipSync(body)}`).toBe('QUIET '.repeat(500));
  expect((await client.fetch('/faulty/refuses')).status).toBe(429);
});

test('each worker starts and stops the plugin', async () => {
  const lintel = await startLintel({ edge: { workers: 2, plugins: [faulty('own')] } });
  expect(readFileSync(folder.file('own'), 'utf8')).toBe('start start ');

  await lintel.stop();
  expect(readFileSync(folder.file('own'), 'utf8')).toBe('start start stop stop ');
});

test('a plugin that cannot start fails start-up with its reason', async () => {
  await expect(startLintel({ edge: { plugins: [{ ...gate, params: {} }] } })).rejects.toThrow(
    /plugin\.ts did not start: .*params\.key is required/,
  );
});
