import { expect, onTestFinished, test } from 'vitest';
import { H2, PLAIN } from '../support/client.ts';
import { startGildraControlPlane, toOrigin } from '../support/gildra-control-plane.ts';
import { Lintel, spawnLintel } from '../support/lintel.ts';
import { respondWith, startOrigin } from '../support/origin.ts';
import { freePort } from '../support/scratch.ts';
import { clientFor, useLintel } from '../support/sites.ts';

const own = useLintel();

/**
 * Starts `lintel edge` with Gildra's environment variables. The other settings only keep it on
 * loopback.
 */
async function startAsGildra(variables = {}) {
  const controlPlane = await startGildraControlPlane();
  const env = {
    CP_ADDR: `${controlPlane.url}/`,
    CP_AUTH: controlPlane.edgeToken,
    INTERNAL_PORT: '0',
    SHUTDOWN_TIMEOUT_SEC: '0',
    LINTEL_EDGE_INTERNAL_HOST: '127.0.0.1',
    LINTEL_EDGE_CONNECTORS:
      '[{type: http, host: 127.0.0.1, port: 0}, {type: https, host: 127.0.0.1, port: 0}]',
    ...variables,
  };
  const edge = await Lintel.attach(spawnLintel(['edge'], { env }), {});
  onTestFinished(() => edge.stop());

  async function serve(config, protocol = H2, name = 'shop.test') {
    await controlPlane.add(name, config);
    return clientFor(edge, name, protocol, { ca: controlPlane.ca });
  }
  return { controlPlane, edge, serve };
}

const matches = (...Matches) => ({ Rules: [{ Matches }] });
const to = async (text, more) => ({ URL: (await startOrigin(respondWith(text))).url, ...more });

test('a config is accepted wrapped or bare, in any letter case, and redirects nothing', async () => {
  const { serve, controlPlane } = await startAsGildra();
  const { url } = await startOrigin();

  const wrapped = await serve({ Config: toOrigin(`${url}/prefix`) }, PLAIN, 'a.test');
  expect((await wrapped.fetch('/a?b')).json.headers['x-forwarded-to']).toBe(`${url}/prefix/a?b`);

  const lower = await serve(
    { rules: [{ matches: [{ glob: null, destinations: [{ url, timeoutsec: null, extra: 1 }] }] }] },
    H2,
    'b.test',
  );
  const { Cert, Key } = controlPlane.responses.get('/domains/b.test/cert');
  controlPlane.responses.set('/domains/b.test/cert', { cert: Cert, KEY: Key });
  expect((await lower.fetch()).status).toBe(200);
});

test('matches are tried in order across rules, against host/path?query', async () => {
  const { serve } = await startAsGildra();
  const client = await serve({
    Rules: [
      { Matches: [{ Glob: '*.test/api/*', Regex: '.', Destinations: [await to('glob')] }] },
      { Matches: [{ Regex: '\\?v=\\d$', Destinations: [await to('regex')] }] },
      {
        Matches: [{ Glob: 'shop.test/{a,b}[0-9]?/**', Destinations: [{ DEVTextResponse: true }] }],
      },
    ],
  });

  expect((await client.fetch('/api/users')).text).toBe('glob');
  expect((await client.fetch('/api/a/b?v=1')).text).toBe('regex');
  expect(await client.fetch('/b7x/a/b.c')).toMatchObject({
    status: 200,
    text: expect.stringMatching(/^.+\n$/),
  });
  expect((await client.fetch('/api/users.json')).status).toBe(503);
});

test('weights are shares of their sum', async () => {
  const { serve } = await startAsGildra();
  const client = await serve(
    matches({ Destinations: [await to('a', { Weight: 4 }), await to('b', { Weight: 6 })] }),
  );
  const texts = await Promise.all(
    Array.from({ length: 50 }, async () => (await client.fetch()).text),
  );

  expect(texts.filter((text) => text === 'a')).toHaveLength(20);
});

test('TimeoutSec and HTTP_TIMEOUT_SEC result in 504', async () => {
  const { url } = await startOrigin(() => {});

  const own = await (await startAsGildra()).serve(
    matches({ Destinations: [{ URL: url, TimeoutSec: 1 }] }),
  );
  const general = await (await startAsGildra({ HTTP_TIMEOUT_SEC: '1' })).serve(toOrigin(url));
  expect(await Promise.all([own.fetch(), general.fetch()])).toMatchObject([
    { status: 504 },
    { status: 504 },
  ]);
});

test("GILDRA_HEADERS=1 sends Gildra's X-Forwarded-Proto and X-Forwarded-For", async () => {
  const client = await (await startAsGildra({ GILDRA_HEADERS: '1' })).serve(
    toOrigin((await startOrigin()).url),
  );
  const { json } = await client.fetch('/', { headers: { 'x-forwarded-for': '203.0.113.9' } });

  expect(json.headers).toMatchObject({
    'x-forwarded-proto': 'HTTP/2.0',
    'x-forwarded-for': '203.0.113.9, 127.0.0.1',
    'x-url-scheme': 'https',
  });
});

test('MAX_REPLAYS and INTERNAL_PORT are obeyed', async () => {
  const port = await freePort();
  const { serve, edge } = await startAsGildra({ MAX_REPLAYS: '1', INTERNAL_PORT: `${port}` });
  const { url } = await startOrigin((_, response) => response.setHeader('x-replay', url).end());

  expect((await (await serve(toOrigin(url))).fetch()).status).toBe(502);
  expect([edge.internalPort, await edge.metric('lintel_replays_total')]).toEqual([port, 1]);
});

test.each(['acme-challenge/tok_en-1', 'pki-validation/ABC123.txt'])(
  '%s is served ahead of redirects, and an unknown token falls through',
  async (path) => {
    const { serve, controlPlane, edge } = await startAsGildra();
    const client = await serve({ routes: [{ respond: { body: 'the site' } }] }, PLAIN);
    for (const name of ['shop.test', 'no-site.test']) {
      controlPlane.responses.set(`/domains/${name}/challenge/${path.split('/')[1]}`, {
        Key: 'line 1\nline 2',
      });
    }

    expect((await client.fetch(`/.well-known/${path}`)).text).toBe('line 1\nline 2');
    expect((await client.fetch(`/.well-known/${path}`, { authority: 'no-site.test' })).status).toBe(
      200,
    );
    expect((await client.fetch(`/.well-known/${path}x`)).status).toBe(308);

    const secure = clientFor(edge, 'shop.test', H2, { ca: controlPlane.ca });
    expect((await secure.fetch(`/.well-known/${path}x`)).text).toBe('the site');
  },
);

test('no token or Host can steer a call to another route of the control plane', async () => {
  const { serve, controlPlane } = await startAsGildra();
  const client = await serve(matches({ Destinations: [await to('the site')] }), PLAIN);

  for (const token of ['..%2Fcert', '%2e%2e', '..', '../cert', 'a%3Fb']) {
    expect((await client.fetch(`/.well-known/acme-challenge/${token}`)).text).toBe('the site');
  }
  expect((await client.fetch('/', { authority: 'shop.test/cert?' })).status).toBe(400);
  expect(controlPlane.calls.filter((path) => path.startsWith('/domains'))).toEqual([
    '/domains/shop.test/config',
  ]);
});

test("Lintel's own API accepts Gildra's routing config", async () => {
  const client = await own.site({ routes: [{ respond: {} }] }, PLAIN);
  await own.lintel.api(
    'PUT',
    `/v1/domains/${client.target.host}/config`,
    matches({ Destinations: [await to('moved in')] }),
  );

  await expect.poll(async () => (await client.fetch()).text).toBe('moved in');
});
