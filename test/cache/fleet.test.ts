import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { PLAIN } from '../support/client.ts';
import { startEdge, startLintel } from '../support/lintel.ts';
import { startRedis } from '../support/redis.ts';
import { clientFor, newName } from '../support/sites.ts';
import { needs } from '../support/tools.ts';
import { countingOrigin, FRESH, textsOf } from './counting-origin.ts';

const hasRedis = needs('redis-server');
const REDIS_BYTES = 1_500_000;
let controlPlane, redis, standalone, fleet;

async function addEdge(workers, server = redis) {
  const edge = await startEdge(controlPlane, {
    redis: server ? { url: server.url, timeoutSec: 5 } : undefined,
    edge: { workers, cache: { maxRedisBytes: REDIS_BYTES, waitSec: 50 } },
  });

  for (const gauge of ['lintel_change_feed_up', ...(server ? ['lintel_redis_up'] : [])]) {
    await vi.waitUntil(() => edge.metric(gauge), { timeout: 60_000 });
  }
  return edge;
}

beforeAll(async () => {
  if (!hasRedis) return;

  [controlPlane, redis] = await Promise.all([
    startLintel({}, { command: 'control-plane' }),
    startRedis(),
  ]);
  [standalone, ...fleet] = await Promise.all([addEdge(2, null), addEdge(2), addEdge(1)]);
});
afterAll(() =>
  Promise.all([controlPlane, redis, standalone, ...(fleet ?? [])].map((it) => it?.stop())),
);

/**
 * Registers a caching site. `at(index)` returns a client for one of `edges`, on a new connection
 * that any worker may accept.
 */
async function siteOn(edges, reply) {
  const origin = await countingOrigin(reply);
  const name = newName();
  await controlPlane.addDomain({ name, config: origin.config });

  const at = (index) => clientFor(edges[index % edges.length], name, PLAIN);
  const burst = (size, path = '/', options = () => ({})) =>
    Promise.all(Array.from({ length: size }, (_, index) => at(index).fetch(path, options(index))));
  const texts = async (path) => new Set((await burst(8, path)).map(({ text }) => text));
  const purge = (body) => controlPlane.api('POST', `/v1/domains/${name}/purge`, body);

  return { name, origin, at, burst, texts, purge };
}

/**
 * Resolves once the origin has one request, and `count` other requests are waiting for its
 * response.
 */
async function untilWaiting(edges, origin, count) {
  const waitingAt = (edge) => edge.metric('lintel_cache_waiting_requests');
  const total = async () =>
    (await Promise.all(edges.map(waitingAt))).reduce((sum, each) => sum + each);

  await expect.poll(() => origin.requests.length).toBe(1);
  await expect.poll(total).toBe(count);
}

describe.for([
  ['the workers of one node, without Redis', () => [standalone]],
  ['two nodes with Redis', () => fleet],
])('across %s', ([, edges]) => {
  test('concurrent misses make one request for each variant', async () => {
    const gate = Promise.withResolvers();
    const site = await siteOn(edges(), async ({ headers }) => {
      await gate.promise;
      return { ...FRESH, vary: 'X-Kind', body: headers['x-kind'] };
    });

    const responses = site.burst(60, '/', (index) => ({ headers: { 'x-kind': `${index % 3}` } }));
    await untilWaiting(edges(), site.origin, 59);
    gate.resolve();

    expect((await responses).map(({ text }) => text).join('')).toBe('012'.repeat(20));
    expect(site.origin.requests).toHaveLength(3);
  });

  test.for([
    ['private', { 'cache-control': 'private, max-age=600' }],
    ['an error', { status: 500 }],
    ['always revalidated', { 'cache-control': 'no-cache', etag: '"a"' }],
  ])('when the response is %s, all waiters go to the origin at once', async ([, reply]) => {
    const first = Promise.withResolvers();
    const rest = Promise.withResolvers();
    const site = await siteOn(edges(), async ({ headers }, number) => {
      if (number === 20) rest.resolve();
      await (number === 1 ? first : rest).promise;
      return { ...reply, body: headers['x-user'] };
    });

    const responses = site.burst(20, '/', (index) => ({ headers: { 'x-user': `${index}` } }));
    await untilWaiting(edges(), site.origin, 19);
    first.resolve();

    expect((await responses).map(({ text }) => Number(text))).toEqual([...Array(20).keys()]);
  });

  test('an uncacheable URL is remembered, until it returns a cacheable response', async () => {
    const site = await siteOn(edges(), { 'cache-control': 'no-store' });
    await site.at(0).fetch();

    const all = Promise.withResolvers();
    site.origin.reply = (_request, number) => {
      if (number === 11) all.resolve(FRESH);
      return all.promise;
    };
    await site.burst(10);

    // A worker that still has the URL marked as uncacheable, because it received none of those
    // requests, goes to the origin once.
    await expect
      .poll(async () => (await site.at(0).fetch()).headers['cache-status'])
      .toContain('hit');
  });

  test('a fill continues after the client that started it disconnects', async () => {
    const gate = Promise.withResolvers();
    const site = await siteOn(edges(), () => gate.promise);
    const call = site.at(0).open('/');
    call.upload.end();
    await expect.poll(() => site.origin.requests.length).toBe(1);

    call.cancel();
    const texts = site.texts('/');
    await untilWaiting(edges(), site.origin, 8);
    gate.resolve(FRESH);

    expect(await texts).toEqual(new Set(['1']));
  });

  test('a write invalidates its URL everywhere', async () => {
    const site = await siteOn(edges());
    expect(await site.texts('/')).toEqual(new Set(['1']));

    await site.at(0).fetch('/', { body: 'x' });
    expect((await site.at(0).fetch()).text).toBe('3');
    await expect.poll(() => site.texts('/')).toEqual(new Set(['3']));
  });

  test('a purge by URL, by prefix or of the domain reaches every worker', async () => {
    const site = await siteOn(edges(), { ...FRESH, body: 'old' });
    const paths = ['/b%C3%BCcher?p=1', '/blog', '/blog/a?b', '/blogger', '/'];
    const states = async () =>
      (await Promise.all(paths.map(site.texts))).map((texts) => [...texts].join()).join(' ');
    await states();
    site.origin.reply = { ...FRESH, body: 'new' };

    expect((await site.purge({ urls: [`https://${site.name}/bücher?p=1`] })).status).toBe(204);
    await expect.poll(states).toBe('new old old old old');
    await site.purge({ prefixes: ['/blog/'] });
    await expect.poll(states).toBe('new new new old old');
    await site.purge();
    await expect.poll(states).toBe('new new new new new');
  });

  test("under a wildcard, each name is cached separately, and a change to the tenant's config purges all", async () => {
    const origin = await countingOrigin();
    const parent = newName();
    const id = parent.split('.')[0];
    const putConfig = (config) => controlPlane.api('PUT', `/v1/tenants/${id}/config`, config);
    await controlPlane.api('POST', '/v1/tenants', { id, config: origin.config });
    await controlPlane.addDomain({ name: `*.${parent}`, tenant: id });

    const texts = async () => {
      const clients = ['a', 'b'].map((label) =>
        clientFor(edges().at(-1), `${label}.${parent}`, PLAIN),
      );
      return (await clients[0].fetch()).text + (await clients[1].fetch()).text;
    };
    expect([await texts(), await texts()]).toEqual(['12', '12']);

    await controlPlane.api('POST', `/v1/domains/*.${parent}/purge`, { urls: ['/'] });
    await expect.poll(texts).toMatch(/^[^12]{2}$/);

    const before = await texts();
    await putConfig({ ...origin.config, hsts: true });
    await putConfig(origin.config);
    await expect.poll(texts).toMatch(new RegExp(`^[^${before}]{2}$`));
  });

  test('a response that was in flight during a purge is not stored', async () => {
    const gate = Promise.withResolvers();
    const site = await siteOn(edges(), ({ url }) => (url === '/slow' ? gate.promise : FRESH));
    await site.texts('/witness');
    const slow = site.at(0).fetch('/slow');
    await expect.poll(() => site.origin.requests.length).toBe(2);

    await site.purge();
    await expect.poll(() => site.texts('/witness')).not.toContain('1');
    gate.resolve(FRESH);

    expect((await slow).text).toBe('2');
    expect(await site.texts('/slow')).not.toContain('2');
  });

  test('the cache starts empty for a restored config and for a domain that is registered again', async () => {
    const site = await siteOn(edges());
    const { name, origin } = site;
    await site.texts('/');

    await controlPlane.api('PUT', `/v1/domains/${name}/config`, { ...origin.config, hsts: true });
    await controlPlane.api('PUT', `/v1/domains/${name}/config`, origin.config);
    await expect.poll(() => site.texts('/')).not.toContain('1');

    const [before] = await site.texts('/');
    await controlPlane.api('DELETE', `/v1/domains/${name}`);
    await controlPlane.addDomain({ name, config: origin.config });
    await expect.poll(() => site.texts('/')).not.toContain(before);
  });
});

test.runIf(process.platform === 'linux')(
  'a cache lock is released when its worker dies',
  async () => {
    const site = await siteOn([standalone], (_request, number) =>
      number === 1 ? new Promise(() => {}) : FRESH,
    );
    site.at(0).open('/').upload.end();
    await expect.poll(() => site.origin.requests.length).toBe(1);

    const { pid } = standalone.program;
    const workers = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').trim().split(' ');
    for (const worker of workers) process.kill(Number(worker), 'SIGKILL');
    await expect.poll(() => standalone.metric('lintel_worker_restarts_total')).toBe(2);
    await expect.poll(() => standalone.metric('lintel_workers')).toBe(2);

    await expect.poll(async () => (await site.at(0).fetch()).text).toBe('2');
  },
);

describe('Redis', () => {
  const many = (count) => Array.from({ length: count }, (_, index) => `/${index}`);

  test('holds no more responses than its budget', async () => {
    const site = await siteOn(fleet, { ...FRESH, body: randomBytes(100_000) });
    await textsOf(site.at(0), many(40));

    expect((await site.at(1).fetch('/38')).headers['cache-status']).toContain('hit');
    expect((await site.at(1).fetch('/0')).headers['cache-status']).toContain('uri-miss');
    const keys = (await redis.cli('keys', '*{responses}:url:*')).split('\n');
    expect(keys.length).toBeLessThanOrEqual(REDIS_BYTES / 100_000);
  });

  test('evicts no other key for responses, and an outage loses no purge', async () => {
    await using small = await startRedis({
      lines: ['maxmemory 2500kb', 'maxmemory-policy allkeys-lru'],
    });
    await using edge = await addEdge(1, small);
    const site = await siteOn([edge], { ...FRESH, body: randomBytes(100_000) });

    await textsOf(site.at(0), many(40));
    expect(await small.cli('info', 'stats')).toMatch(/^evicted_keys:0\s/m);
    expect(await small.cli('keys', `*config:${site.name}`)).not.toBe('');

    await small.cli('config', 'set', 'maxmemory', '0');
    site.origin.reply = { ...FRESH, body: 'old' };
    await site.texts('/page');
    site.origin.reply = { ...FRESH, body: 'new' };

    // Redis keeps its data, but rejects every script and write for a while.
    await small.cli('acl', 'setuser', 'default', '-eval', '-set');
    await site.purge();
    await expect.poll(() => edge.metric('lintel_redis_up')).toBe(0);
    expect(await textsOf(site.at(0), ['/other', '/other'])).toEqual(['new', 'new']);

    await small.cli('acl', 'setuser', 'default', '+@all');
    await expect.poll(() => edge.metric('lintel_redis_up')).toBe(1);
    expect((await site.at(0).fetch('/page')).text).toBe('new');
  });

  test('lets another edge take over from one that dies during a fill', async () => {
    await using doomed = await addEdge(1);
    const site = await siteOn([doomed, fleet[1]], (_request, number) =>
      number === 1 ? new Promise(() => {}) : FRESH,
    );
    site.at(0).open('/').upload.end();
    await expect.poll(() => site.origin.requests.length).toBe(1);

    const waiting = site.at(1).fetch();
    await doomed.program.stop('SIGKILL');
    expect((await waiting).headers['cache-status']).toContain('stored');
  });
});
