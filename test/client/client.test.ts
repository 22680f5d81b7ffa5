import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer, text } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { createClient, LintelError } from '../../dist/client.js';
import { ROOT, startLintel } from '../support/lintel.ts';
import { startOrigin } from '../support/origin.ts';
import { freePort, scratchFolder } from '../support/scratch.ts';
import { run } from '../support/tools.ts';

const origin = 'http://127.0.0.1:3000';
let server;
let lintel;

beforeAll(async () => {
  const controlPlane = { dnsServers: [`127.0.0.1:${await freePort()}`] };
  server = await startLintel({ controlPlane }, { command: 'control-plane' });
  lintel = createClient({ url: `${server.url}/`, token: server.adminToken });
});
afterAll(() => server.stop());

test('a list is one page when awaited, and all of them when iterated', async () => {
  const names = ['a', 'b', 'c', 'd', 'e'].map((label) => `${label}.paged.example`);
  await lintel.importDomains(names.map((name) => JSON.stringify({ name, origin })).join('\n'));
  const listing = lintel.listDomains({ q: 'paged', limit: 2 });

  expect(await listing).toMatchObject({ items: { length: 2 }, nextCursor: expect.any(String) });
  expect((await Array.fromAsync(listing)).map(({ name }) => name)).toEqual(names);
  expect(await text(await lintel.exportDomains({ q: 'e.paged' }))).toContain('"e.paged.example"');
});

test('a rejected call throws an error with the code and the field', async () => {
  const error = await lintel.createDomain({ name: 'a.example', origin: 'ftp://x' }).catch((e) => e);

  expect(error).toBeInstanceOf(LintelError);
  expect(error).toMatchObject({
    status: 400,
    code: 'invalid_input',
    errors: [{ field: 'origin' }],
  });
});

test('no argument can change which route is called', async () => {
  await lintel.createTenant({ id: 'kept' });

  for (const id of ['..', '.', '', '../..', '%2e%2e', 'a?b', '\ud800', undefined]) {
    await expect(lintel.revokeToken('kept', id)).rejects.toMatchObject({ code: 'invalid_input' });
  }
  expect((await lintel.getTenant('kept')).id).toBe('kept');
});

test('a config is replaced only if it has not changed since it was read', async () => {
  await lintel.createDomain({ name: '*.bücher.example', origin });
  const { value, etag } = await lintel.getDomainConfig('*.bücher.example');
  const replace = () =>
    lintel.putDomainConfig('*.bücher.example', { ...value, hsts: true }, { ifMatch: etag });

  expect((await replace()).value.hsts).toBe(true);
  await expect(replace()).rejects.toMatchObject({ code: 'stale_etag' });
});

test('a creating call whose response is lost is retried, and creates once', async () => {
  let calls = 0;
  const lossy = await startOrigin(async (request, response) => {
    const { method, headers, url } = request;
    const upstream = await fetch(server.url + url, {
      method,
      headers,
      body: await buffer(request),
    });

    if (++calls === 1) response.destroy();
    else response.writeHead(upstream.status).end(await upstream.text());
  });
  await lintel.createTenant({ id: 'lossy' });

  const { id } = await createClient({ url: lossy.url, token: server.adminToken }).createToken(
    'lossy',
  );

  expect(calls).toBe(2);
  expect((await lintel.listTokens('lossy')).items).toMatchObject([{ id }]);
});

test('a server that is down, unresponsive or not Lintel is unreachable', async () => {
  const silent = await startOrigin(() => {});
  const other = await startOrigin((_, response) => response.writeHead(502).end('<html>'));
  const absent = `http://127.0.0.1:${await freePort()}`;

  for (const url of [absent, silent.url, other.url]) {
    const client = createClient({ url, token: 'token', retries: 0, timeoutMs: 200 });
    await expect(client.listTenants()).rejects.toMatchObject({ code: 'unreachable' });
  }
});

test('waitUntilLive ends when the domain is live, on timeout with the reason, or on abort', async () => {
  await lintel.createTenant({ id: 'bare' });
  const { name } = await lintel.createDomain({ name: 'bare.example', tenant: 'bare' });

  await expect(lintel.waitUntilLive(name, { timeoutMs: 1 })).rejects.toMatchObject({
    code: 'not_live',
    message: expect.stringContaining('Nothing is set up'),
  });

  const stop = new AbortController();
  const stopped = lintel.waitUntilLive(name, { signal: stop.signal, onChange: () => stop.abort() });
  await expect(stopped).rejects.toMatchObject({ name: 'AbortError' });

  const seen = Promise.withResolvers();
  const waiting = lintel.waitUntilLive(name, { onChange: seen.resolve });
  expect((await seen.promise).progress.live).toBe(false);
  await lintel.updateTenant('bare', { origin });
  expect((await waiting).progress.live).toBe(true);
});

test('the built types accept valid calls and reject invalid ones', async () => {
  using folder = scratchFolder();
  const source = `
    import { createClient, type Domain } from '${join(ROOT, 'dist/types/client/index.js')}';
    const lintel = createClient({ url: '', token: '' });
    for await (const domain of lintel.listDomains({ status: 'moved' })) domain satisfies Domain;
    (await lintel.createToken('acme')).token satisfies string;
    // @ts-expect-error
    lintel.createDomain({ origin: '' });
    // @ts-expect-error
    lintel.listDomains({ status: 'live' });`;
  writeFileSync(folder.file('use.mts'), source);

  const flags = '--ignoreConfig --noEmit --strict --skipLibCheck --module nodenext'.split(' ');
  const checked = run(join(ROOT, 'node_modules/.bin/tsc'), [...flags, folder.file('use.mts')]);
  await expect(checked.catch((error) => error)).resolves.toMatchObject({ stdout: '' });
});
