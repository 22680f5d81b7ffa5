import { expect, test } from 'vitest';
import { H2, H2C, PLAIN } from '../support/client.ts';
import { HTTP, HTTPS, startLintel } from '../support/lintel.ts';
import { startOrigin } from '../support/origin.ts';
import { clientFor, newName, useLintel } from '../support/sites.ts';

const context = useLintel();
const { site } = context;

const routes = [{ respond: { body: 'here' } }];

test.each([PLAIN, H2C])(
  '$name: a POST to an HTTPS-only site gets 308, with port, path and query',
  async (protocol) => {
    const client = await site({ routes, httpsRedirect: undefined }, protocol);
    const { status, headers } = await client.fetch('/a%2Fb?c=d', { body: 'x' });

    expect(status).toBe(308);
    expect(headers.location).toBe(
      `https://${client.target.host}:${context.lintel.httpsPort}/a%2Fb?c=d`,
    );
  },
);

test('publicPort sets the port of the HTTPS redirect', async () => {
  await using lintel = await startLintel({
    edge: { connectors: [HTTP, { ...HTTPS, publicPort: 443 }] },
  });
  await lintel.addDomain({ name: 'a.localhost', config: { routes } });

  expect((await clientFor(lintel, 'a.localhost', PLAIN).fetch()).headers.location).toBe(
    'https://a.localhost/',
  );
});

test('other names are redirected to the canonical host, which is served', async () => {
  const canonicalHost = newName();
  await context.lintel.addDomain({ name: canonicalHost, config: { routes, canonicalHost } });
  const { status, headers } = await (await site({ routes, canonicalHost })).fetch('/a?b');

  expect([status, headers.location]).toEqual([
    308,
    `https://${canonicalHost}:${context.lintel.httpsPort}/a?b`,
  ]);
  expect((await clientFor(context.lintel, canonicalHost).fetch()).text).toBe('here');
});

test('HSTS is sent on every HTTPS response, including errors, and never over plain HTTP', async () => {
  const hstsOf = async (config, protocol) =>
    (await (await site(config, protocol)).fetch()).headers['strict-transport-security'];
  const hsts = { maxAgeSec: 60, includeSubdomains: true, preload: true };

  expect(await hstsOf({ routes, hsts: true }, H2)).toBe('max-age=31536000');
  expect(await hstsOf({ origin: 'http://127.0.0.1:1', hsts }, H2)).toBe(
    'max-age=60; includeSubDomains; preload',
  );
  expect(await hstsOf({ routes, hsts }, PLAIN)).toBeUndefined();
  expect(await hstsOf({ routes }, H2)).toBeUndefined();
});

test.each(['siteRate', 'clientRate'])(
  'past its %s a site returns 429, and its neighbour does not',
  async (limit) => {
    const config = { routes, limits: { [limit]: { perSec: 0.01, burst: 3 } } };
    const [busy, quiet] = [await site(config), await site(config)];

    for (let count = 0; count < 3; count++) expect((await busy.fetch()).status).toBe(200);
    const { status, headers } = await busy.fetch();

    expect(status).toBe(429);
    expect(Number(headers['retry-after'])).toBeGreaterThan(0);
    expect((await quiet.fetch()).status).toBe(200);
  },
);

test("a site's own error pages replace Lintel's, and never the origin's", async () => {
  const { url } = await startOrigin((_, response) =>
    response.writeHead(502).end('from the origin'),
  );
  const client = await site({
    errorPages: { 502: '<h1>{{status}} {{requestId}}</h1>', '4xx': '<p>{{title}}</p>' },
    routes: [
      { match: { prefix: '/dead' }, proxy: { origins: [{ url: 'http://127.0.0.1:1' }] } },
      { match: { prefix: '/alive' }, proxy: { origins: [{ url }] } },
    ],
  });
  const { text, headers } = await client.fetch('/dead');

  expect([text, headers['content-type']]).toEqual([
    `<h1>502 ${headers['g-req-id']}</h1>`,
    'text/html; charset=utf-8',
  ]);
  expect((await client.fetch('/nowhere')).text).toBe('<p>Not Found</p>');
  expect((await client.fetch('/alive')).text).toBe('from the origin');
});

test.each([
  ['plain HTTP', ({ httpPort }) => ({ url: `http://127.0.0.1:${httpPort}` })],
  ['a path that grows', ({ httpPort }) => ({ url: `http://127.0.0.1:${httpPort}/more` })],
  ['HTTPS', ({ httpsPort, ca }, sni) => ({ url: `https://127.0.0.1:${httpsPort}`, sni, ca })],
])('an origin that loops back to the edge over %s results in 508', async (_, originAt) => {
  const name = newName();
  await context.lintel.addDomain({
    name,
    config: { routes: [{ proxy: { origins: [originAt(context.lintel, name)] } }] },
  });

  expect((await clientFor(context.lintel, name).fetch()).status).toBe(508);
});

test('an application may call its own public URL with the headers it was given', async () => {
  const client = await context.proxyTo(async ({ url, headers }, response) => {
    const inner =
      url === '/page' &&
      (await client.fetch('/data', { headers: { 'cdn-loop': headers['cdn-loop'] } }));
    response.end(inner ? `page with ${inner.text}` : 'data');
  });

  expect((await client.fetch('/page')).text).toBe('page with data');
});

test("the internal port's paths belong to the site on every other port", async () => {
  const client = await site({ routes });

  for (const path of ['/metrics', '/healthz', '/readyz']) {
    expect((await client.fetch(path)).text).toBe('here');
    expect((await context.lintel.internal(path)).status).toBe(200);
  }
});
