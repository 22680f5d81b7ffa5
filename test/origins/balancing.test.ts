import { expect, test } from 'vitest';
import { createAuthority } from '../support/authority.ts';
import { echo, respondWith, sha256, startOrigin } from '../support/origin.ts';
import { freePort } from '../support/scratch.ts';
import { useLintel } from '../support/sites.ts';

const context = useLintel();

const balancing = (origins, more) => context.site({ routes: [{ proxy: { origins, ...more } }] });
const named = async (name, more) => ({ url: (await startOrigin(respondWith(name))).url, ...more });

async function tally(client, count, options) {
  const counts = {};
  for (let index = 0; index < count; index++) {
    const { text } = await client.fetch('/', options);
    counts[text] = (counts[text] ?? 0) + 1;
  }
  return counts;
}

test('requests are distributed in proportion to the weights', async () => {
  const client = await balancing([
    await named('a', { weight: 4 }),
    await named('b'),
    await named('c', { weight: 0 }),
  ]);
  expect(await tally(client, 50)).toEqual({ a: 40, b: 10 });
});

test('an origin that refuses connections is skipped, even for a large POST, and retried later', async () => {
  const port = await freePort();
  const client = await balancing([
    { url: `http://127.0.0.1:${port}`, weight: 100 },
    { url: (await startOrigin(echo)).url },
  ]);
  const body = Buffer.alloc(3_000_000, 'x');

  for (const _ of [1, 2, 3]) {
    expect((await client.fetch('/', { body })).json.sha256).toBe(sha256(body));
  }

  await startOrigin(respondWith('back'), { port });
  await expect.poll(async () => (await client.fetch()).text).toBe('back');
});

test('a request that an origin may have acted on is not retried at another', async () => {
  const breaking = await startOrigin((request) => request.socket.destroy());
  const spare = await startOrigin();
  const client = await balancing([{ url: breaking.url, weight: 100 }, { url: spare.url }]);

  expect((await client.fetch('/', { body: 'pay' })).status).toBe(502);
  expect(spare.connections).toBe(0);
});

test('affinity ties a client to an origin, for as long as that origin is up', async () => {
  const first = await startOrigin(respondWith('a'));
  const client = await balancing([{ url: first.url }, await named('b')], { affinity: true });

  const [setCookie] = (await client.fetch()).headers['set-cookie'];
  const tied = { headers: { cookie: `other=1; ${setCookie.split(';')[0]}` } };
  expect(setCookie).toMatch(/^lintel_affinity=[\w-]{16}; Path=\/; HttpOnly; SameSite=Lax; Secure$/);
  expect(await tally(client, 6, tied)).toEqual({ a: 6 });
  expect((await client.fetch('/', tied)).headers).not.toHaveProperty('set-cookie');

  first.close();
  expect(await client.fetch('/', tied)).toMatchObject({
    text: 'b',
    headers: { 'set-cookie': [expect.any(String)] },
  });
});

test("an origin's own timeout overrides the route's", async () => {
  const { url } = await startOrigin(() => {});
  expect(
    (await (await balancing([{ url, timeoutSec: 0.1 }], { timeoutSec: 600 })).fetch()).status,
  ).toBe(504);
});

test('an https origin is verified, under its own name and CA, and can have its own Host', async () => {
  const { ca, issue } = await createAuthority();
  const { url, port } = await startOrigin(echo, {
    tls: await issue(['app.internal', 'localhost']),
  });
  const through = async (origin) => (await balancing([origin])).fetch();

  expect((await through({ url, ca, sni: 'app.internal', host: 'app:81' })).json).toMatchObject({
    servername: 'app.internal',
    headers: { host: 'app:81', 'x-forwarded-host': expect.stringContaining('.localhost') },
  });
  expect((await through({ url: `https://localhost:${port}`, ca })).json.servername).toBe(
    'localhost',
  );

  expect((await through({ url, sni: 'app.internal' })).status).toBe(502);
  expect((await through({ url, ca, sni: 'other.internal' })).status).toBe(502);
  expect((await through({ url, ca })).status).toBe(502);
});

test('an origin on IPv6 is reached', async () => {
  const { url } = await startOrigin(respondWith('six'), { host: '::1' });
  expect((await (await balancing([{ url }])).fetch()).text).toBe('six');
});

test('sites share one connection to an origin, and it survives a config change', async () => {
  const origin = await startOrigin();
  const clients = [await context.proxyTo(origin), await context.proxyTo(origin)];
  for (const client of clients) await client.fetch();

  await context.lintel.api('PUT', `/v1/domains/${clients[0].target.host}/config`, {
    origin: `${origin.url}/v2`,
  });
  await expect.poll(async () => (await clients[0].fetch()).json.url).toBe('/v2/');

  expect(origin.connections).toBe(1);
});
