import { randomBytes } from 'node:crypto';
import { gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { H2, PLAIN, PROTOCOLS } from '../support/client.ts';
import { sha256, startOrigin } from '../support/origin.ts';
import { clientFor, useLintel } from '../support/sites.ts';
import { flood, settled } from '../support/streams.ts';
import { countingOrigin, FRESH, textsOf } from './counting-origin.ts';

const context = useLintel({
  edge: { accessLog: {}, cache: { maxMemoryBytes: 2_000_000, maxEntryBytes: 200_000 } },
});

async function cachedSite(reply, protocol = H2, more = {}) {
  const origin = await countingOrigin(reply);
  return Object.assign(await context.site({ ...origin.config, ...more }, protocol), { origin });
}

/** Headers of a response that is already stale when it arrives, so that no test has to wait. */
const stale = (directives = '') => ({ 'cache-control': `max-age=60, ${directives}`, age: 70 });

describe.for(PROTOCOLS)('over $name', (protocol) => {
  test('a second request is a hit, with Age and Cache-Status', async () => {
    const site = await cachedSite({ ...FRESH, age: 100, 'cache-status': 'Inner; hit' }, protocol);

    expect((await site.fetch()).headers['cache-status']).toBe(
      'Inner; hit, Lintel; fwd=uri-miss; fwd-status=200; stored',
    );
    expect(await site.fetch()).toMatchObject({
      text: '1',
      headers: {
        age: expect.stringMatching(/^1\d\d$/),
        'cache-status': expect.stringMatching(/^Inner; hit, Lintel; hit; ttl=[45]\d\d$/),
      },
    });
    expect((await site.fetch('/', { method: 'HEAD' })).headers['content-length']).toBe('1');
    expect(site.origin.requests).toHaveLength(1);
  });

  test('an unsafe method invalidates its URL and its Location, unless it fails', async () => {
    const site = await cachedSite(
      ({ method, headers }) =>
        method === 'GET' ? FRESH : { status: headers['x-status'], location: 'b', body: large },
      protocol,
    );
    const large = 'x'.repeat(300_000);
    const post = (status) => site.fetch('/a', { body: 'x', headers: { 'x-status': status } });
    const paths = ['/a', '/b', '/c'];

    await textsOf(site, paths);
    await post(403);
    expect(await textsOf(site, paths)).toEqual(['1', '2', '3']);
    expect((await post(201)).text).toBe(large);
    expect(await textsOf(site, paths)).toEqual(['6', '7', '3']);
  });

  test('a WebSocket bypasses the cache', async () => {
    const { webSocket } = await (await cachedSite(FRESH, protocol)).webSocket();
    expect(webSocket).toBeDefined();
  });
});

test('a route caches only if caching is enabled, and results are counted and logged', async () => {
  const origin = await countingOrigin();
  const plain = await context.proxyTo(origin);
  expect(await textsOf(plain, ['/', '/'])).toEqual(['1', '2']);
  expect((await plain.fetch()).headers['cache-status']).toBeUndefined();

  const hits = () => context.lintel.metric('lintel_cache_requests_total', { result: 'hit' });
  const before = await hits();
  await textsOf(await context.site(origin.config), ['/', '/', '/']);
  expect(await hits()).toBe(before + 2);
  await expect.poll(() => context.lintel.program.stdout).toContain('"cache":"hit"');
});

test.for([
  {},
  { 'cache-control': 'max-age=600, private' },
  { 'cache-control': 'max-age=600, PRIVATE=""' },
  { 'cache-control': 'max-age=600, No-Store' },
  { 'cache-control': 'no-cache, max-age=600' },
  { 'cache-control': 'x="a, max-age=600"' },
  { 'cache-control': 'public, max-age=600', 'set-cookie': 'a=1' },
  { ...FRESH, vary: 'Accept, *' },
  { ...FRESH, vary: 'X-Forwarded-For' },
  { ...FRESH, 'content-type': 'text/event-stream' },
  { expires: '3000' },
])('%j is not reused', async (reply) => {
  expect(await textsOf(await cachedSite(reply), ['/', '/'])).toEqual(['1', '2']);
});

test('with Authorization, only an explicitly public response is stored or reused', async () => {
  const options = { headers: { authorization: 'Bearer a' } };

  const restricted = await cachedSite(FRESH);
  expect(await textsOf(restricted, ['/', '/'], options)).toEqual(['1', '2']);
  expect(await textsOf(restricted, ['/', '/'])).toEqual(['3', '3']);
  expect(await textsOf(restricted, ['/'], options)).toEqual(['4']);

  const open = await cachedSite({ 'cache-control': 'public, max-age=600' });
  expect(await textsOf(open, ['/', '/'], options)).toEqual(['1', '1']);
});

test('cache keys distinguish schemes, hosts, non-default ports, queries, spellings and routes', async () => {
  const origin = await countingOrigin();
  const routes = [{ ...origin.route, match: { headers: { 'x-beta': true } } }, origin.route];
  for (const name of ['a.keys.localhost', 'b.keys.localhost']) {
    await context.lintel.addDomain({ name, config: { ...origin.config, routes } });
  }
  const client = (label, protocol = PLAIN) =>
    clientFor(context.lintel, `${label}.keys.localhost`, protocol);

  const fetchAll = async () => [
    ...(await textsOf(client('a'), ['/a', '/a?x', '/%61'])),
    ...(await textsOf(client('b'), ['/a'])),
    ...(await textsOf(client('a', H2), ['/a'])),
    ...(await textsOf(client('a'), ['/a'], { authority: 'a.keys.localhost:1' })),
    ...(await textsOf(client('a'), ['/a'], { headers: { 'x-beta': '1' } })),
    ...(await textsOf(client('a'), ['/a'], { authority: 'A.keys.localhost' })),
  ];
  expect(await fetchAll()).toEqual([...'12345671']);
  expect(await fetchAll()).toEqual([...'12345671']);
});

test('a write through another route invalidates too', async () => {
  const origin = await countingOrigin();
  const writes = { match: { methods: ['DELETE'] }, respond: { status: 204 } };
  const site = await context.site({ routes: [writes, origin.route] });

  await site.fetch();
  await site.fetch('/', { method: 'DELETE' });
  expect((await site.fetch()).text).toBe('2');
});

test('Vary keeps a response for each value', async () => {
  const site = await cachedSite({ ...FRESH, vary: 'Accept-Language' });
  const texts = [];

  for (const language of ['de, en', 'fr', undefined, 'DE,en', 'fr', undefined]) {
    const headers = language && { 'accept-language': language };
    texts.push((await site.fetch('/', { headers })).text);
  }
  expect(texts).toEqual([...'123123']);
});

test('a stale response is revalidated, and takes the updated headers', async () => {
  const site = await cachedSite({ ...stale(), etag: '"a"', 'x-version': '1' });
  await site.fetch();
  site.origin.reply = { status: 304, ...FRESH, etag: '"a"', 'x-version': '2' };

  expect(await site.fetch()).toMatchObject({
    status: 200,
    text: '1',
    headers: { 'x-version': '2', 'cache-status': 'Lintel; fwd=stale; fwd-status=304' },
  });
  expect((await site.fetch()).headers['x-version']).toBe('2');
  expect(site.origin.requests.map(({ headers }) => headers['if-none-match'])).toEqual([
    undefined,
    '"a"',
  ]);
});

test('a cookie on a 304 reaches only the client that caused it', async () => {
  const site = await cachedSite({ ...stale(), etag: '"a"' });
  await site.fetch();
  site.origin.reply = { status: 304, ...FRESH, 'set-cookie': 'a=1' };
  expect((await site.fetch()).headers['set-cookie']).toEqual(['a=1']);

  site.origin.reply = { status: 304, ...FRESH };
  expect((await site.fetch()).headers['set-cookie']).toBeUndefined();
});

test("a client's conditional headers, ranges and directives are honoured", async () => {
  const site = await cachedSite({ ...FRESH, etag: '"a"', body: 'abcdef' });
  const fetchWith = (headers, path = '/') => site.fetch(path, { headers });

  expect((await fetchWith({ 'if-none-match': '"a"' })).status).toBe(304);
  expect(await fetchWith({ range: 'bytes=1-2' })).toMatchObject({ status: 206, text: 'bc' });
  expect((await fetchWith({ 'if-none-match': '"a"' })).status).toBe(304);
  expect((await fetchWith({ 'cache-control': 'only-if-cached' }, '/other')).status).toBe(504);
  expect(site.origin.requests).toHaveLength(1);

  expect((await fetchWith({ 'cache-control': 'no-cache' })).headers['cache-status']).toContain(
    'request',
  );
  expect(site.origin.requests).toHaveLength(2);
});

test('stale-while-revalidate responds at once, and revalidates once in the background', async () => {
  const site = await cachedSite(stale('stale-while-revalidate=600'));
  await site.fetch();
  const gate = Promise.withResolvers();
  site.origin.reply = () => gate.promise;

  expect(await textsOf(site, ['/', '/', '/'])).toEqual(['1', '1', '1']);
  gate.resolve(FRESH);
  await expect.poll(async () => (await site.fetch()).text).toBe('2');
  expect(site.origin.requests).toHaveLength(2);
});

test('stale-if-error covers an error and an outage, except with must-revalidate', async () => {
  const site = await cachedSite(({ url }) => ({
    ...stale(`stale-if-error=600${url === '/must' ? ', must-revalidate' : ''}`),
    etag: '"a"',
  }));
  const statuses = async () => [(await site.fetch()).status, (await site.fetch('/must')).status];
  await statuses();

  site.origin.reply = { status: 503 };
  expect(await statuses()).toEqual([200, 503]);
  site.origin.close();
  expect(await statuses()).toEqual([200, 502]);
  expect((await site.fetch()).text).toBe('1');
});

test('a truncated body is not stored', async () => {
  let count = 0;
  const origin = await startOrigin((_request, response) => {
    response.writeHead(200, FRESH);
    if (++count > 1) response.end('whole');
    else response.write('part', () => response.destroy());
  });
  const routes = [{ proxy: { origins: [{ url: origin.url }] }, cache: true }];
  const site = await context.site({ routes }, PLAIN);

  await expect(site.fetch()).rejects.toThrow();
  expect((await site.fetch()).text).toBe('whole');
});

describe('bounds', () => {
  test('a large body streams through, with backpressure, and is not stored', async () => {
    const body = randomBytes(300_000);
    const site = await cachedSite({ ...FRESH, body });
    for (const _ of [1, 2]) expect(sha256((await site.fetch()).body)).toBe(sha256(body));
    expect(site.origin.requests).toHaveLength(2);

    let progress;
    const origin = await startOrigin((_request, response) => {
      progress = flood(response.writeHead(200, FRESH), 200_000_000);
    });
    const routes = [{ proxy: { origins: [{ url: origin.url }] }, cache: true }];
    const call = (await context.site({ routes })).open('/');
    await call.response;

    expect(await settled(() => progress.bytes)).toBeLessThan(50_000_000);
    call.cancel();
    await expect.poll(() => origin.sockets.size).toBe(0);
  });

  test('the oldest responses are evicted', async () => {
    const site = await cachedSite({ ...FRESH, body: randomBytes(100_000) });
    await textsOf(
      site,
      Array.from({ length: 40 }, (_, index) => `/${index}`),
    );

    // The worker and the primary each have a budget of 2 MB.
    expect(await context.lintel.metric('lintel_cache_bytes')).toBeLessThanOrEqual(4_000_000);
    expect((await site.fetch('/39')).headers['cache-status']).toContain('hit');
    expect((await site.fetch('/0')).headers['cache-status']).toContain('uri-miss');
  });
});

describe('compression', () => {
  const gzip = { headers: { 'accept-encoding': 'gzip' } };
  const text = randomBytes(60_000).toString('hex');
  const page = { ...FRESH, 'content-type': 'text/html', etag: '"a"', body: text };

  test('a hit is compressed once, and only for clients that accept the encoding', async () => {
    const site = await cachedSite(page);

    // Streaming compression sends no Content-Length for a body this large, so one means a stored
    // copy.
    await expect
      .poll(async () => (await site.fetch('/', gzip)).headers['content-length'])
      .toBeDefined();
    const { headers, body } = await site.fetch('/', gzip);

    expect(`${gunzipSync(body)}`).toBe(text);
    expect(headers).toMatchObject({ etag: 'W/"a"', vary: 'Accept-Encoding' });
    expect((await site.fetch()).text).toBe(text);
    expect(site.origin.requests).toHaveLength(1);
  });

  test("an origin's own encoding is kept, and reaches only clients that accept it", async () => {
    const encoded = { ...page, 'content-encoding': 'gzip', body: gzipSync(text) };
    const site = await cachedSite(({ headers }) => (headers['accept-encoding'] ? encoded : page));

    for (const _ of [1, 2]) expect((await site.fetch('/', gzip)).body).toEqual(encoded.body);
    expect((await site.fetch()).text).toBe(text);
    expect(site.origin.requests).toHaveLength(2);
  });

  test.for([
    { compression: false },
    { responseHeaders: { set: { 'Cache-Control': 'no-transform' } } },
  ])('a site with %j is not compressed', async (config) => {
    const small = text.slice(0, 5000);
    const site = await cachedSite({ ...page, body: small }, H2, config);
    expect(await textsOf(site, ['/', '/'], gzip)).toEqual([small, small]);
  });
});
