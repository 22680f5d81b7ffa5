import { describe, expect, test } from 'vitest';
import { startOrigin } from '../support/origin.ts';
import { useLintel } from '../support/sites.ts';

const { site } = useLintel();

const responding = (body, match) => ({ match, respond: { body } });

async function proxied(route, { basePath = '', ...config } = {}) {
  const url = (await startOrigin()).url + basePath;
  return site({ ...config, routes: [{ ...route, proxy: { origins: [{ url }] } }] });
}

describe('matching', () => {
  test.each([
    [
      { prefix: '/api' },
      ['/api', '/api/', '/api/a?b', '/api?a', '/%61pi', '/a/../api', '/a/%2E%2e/api'],
      ['/apis', '/API', '/api%2Fa', '/api/../a', '//api'],
    ],
    [{ prefix: '/api/' }, ['/api', '/api/a'], ['/apis']],
    [{ prefix: '/' }, ['/', '/a'], []],
    [{ prefix: '/bücher' }, ['/b%C3%BCcher/a', '/b%c3%bccher'], ['/bucher']],
    [
      { glob: '/img/*.{png,jpg}' },
      ['/img/a.b.png', '/img/a.jpg?v=1'],
      ['/img/a/b.png', '/img/a.gif', '/img/apng'],
    ],
    [{ glob: '/docs/**' }, ['/docs/', '/docs/a/b'], ['/doc']],
    [{ regex: '^/users/\\d+$' }, ['/users/42', '/users/42?a'], ['/users/me']],
    [{ regex: '^/(a+)+$' }, ['/aaa'], [`/${'a'.repeat(20_000)}!`]],
    [{ urlRegex: '\\.localhost/a\\?beta=1' }, ['/a?beta=1'], ['/a']],
  ])('%j', async (match, taken, left) => {
    const client = await site({ routes: [responding('taken', match), responding('left')] });

    for (const path of taken) expect((await client.fetch(path)).text, path).toBe('taken');
    for (const path of left) expect((await client.fetch(path)).text, path).toBe('left');
  });

  test('a path too long for large patterns results in 414', async () => {
    const client = await site({
      routes: [responding('taken', { regex: 'a[ab]{900}$' }), responding('left')],
    });

    expect((await client.fetch(`/${'b'.repeat(2000)}`)).text).toBe('left');
    expect((await client.fetch(`/${'b'.repeat(20_000)}`)).status).toBe(414);
  });

  test('every condition must hold, the first match wins, and no match results in 404', async () => {
    const headers = {
      'X-Plan': 'pro',
      'x-on': true,
      'x-off': false,
      'user-agent': { regex: '(?i)bot' },
    };
    const client = await site({
      routes: [
        responding('first', { methods: ['get'], headers }),
        responding('second', { methods: ['GET'] }),
      ],
    });
    const all = { 'x-plan': 'pro', 'x-on': '', 'user-agent': 'A Bot' };

    expect((await client.fetch('/', { headers: all })).text).toBe('first');
    expect(
      (await client.fetch('/', { headers: all, method: 'HEAD' })).headers['content-length'],
    ).toBe('5');
    expect((await client.fetch('/', { headers: all, method: 'POST' })).status).toBe(404);

    for (const change of [
      { 'x-plan': 'free' },
      { 'x-on': undefined },
      { 'x-off': '1' },
      { 'user-agent': 'a' },
    ]) {
      expect((await client.fetch('/', { headers: { ...all, ...change } })).text).toBe('second');
    }
  });
});

describe('paths', () => {
  test.each([
    [{}, { basePath: '/v2/' }, '/a%2Fb?c=/../', '/v2/a%2Fb?c=/../'],
    [{ match: { prefix: '/api' }, stripPrefix: true }, {}, '/api/a%2fb?c', '/a%2fb?c'],
    [{ match: { prefix: '/api' }, stripPrefix: true }, {}, '/api?c', '/?c'],
    [{ match: { prefix: '/api' }, stripPrefix: true }, {}, '/x/../%61pi/a', '/a'],
    [{ stripPrefix: '/a/b' }, {}, '/a/bc', '/a/bc'],
    [{ stripPrefix: '/a/b', addPrefix: '/c' }, { basePath: '/v2' }, '/a/b/d', '/v2/c/d'],
    [
      { match: { prefix: '/a/b' } },
      { mergeSlashes: true },
      '//a///b?u=http://c',
      '/a/b?u=http://c',
    ],
    [{}, { basePath: '/acme' }, '/../other', '/acme/other'],
    [{ addPrefix: '/acme' }, {}, '/a/%2e%2E/../other', '/acme/other'],
  ])('%j %j sends %s as %s', async (route, config, target, sent) => {
    expect((await (await proxied(route, config)).fetch(target)).json.url).toBe(sent);
  });

  test.each(['/..%2fother', '/..\\other', '/..;/other', '/a%2F..%2F..%2Fother'])(
    "%s cannot escape an origin's base path",
    async (target) => {
      expect((await (await proxied({}, { basePath: '/acme' })).fetch(target)).status).toBe(400);
    },
  );
});

describe('actions', () => {
  test.each([
    [{ to: 'https://docs.example' }, '/old/a?b', 308, 'https://docs.example/old/a?b'],
    [
      { to: 'https://docs.example/start#top', status: 302 },
      '/old/a?b',
      302,
      'https://docs.example/start#top',
    ],
    [{ to: 'https://docs.example/', keepPath: false }, '/old/a', 308, 'https://docs.example/'],
    [{ to: '/new/?from=old', keepPath: true }, '/a?b', 308, '/new/a?b&from=old'],
    [{ to: 'https://bücher.example/ä' }, '/', 308, 'https://xn--bcher-kva.example/%C3%A4'],
    [{ to: '/', keepPath: true }, '//evil.example/a', 308, '/evil.example/a'],
  ])('redirect %j handles %s', async (redirect, target, status, location) => {
    const client = await site({ routes: [{ redirect }] });
    expect(await client.fetch(target)).toMatchObject({ status, headers: { location } });
  });

  test('respond returns its status, headers and body each time', async () => {
    const client = await site({
      routes: [{ respond: { status: 410, body: 'größer', headers: { 'content-type': 'text/x' } } }],
    });

    for (const _ of [1, 2]) {
      const { status, text, headers } = await client.fetch();
      expect([status, text, headers['content-type'], headers['content-length']]).toEqual([
        410,
        'größer',
        'text/x',
        '8',
      ]);
    }
  });

  test("headers are removed and set both ways, the route's after the site's", async () => {
    const client = await proxied(
      {
        requestHeaders: { set: { 'X-A': 'route' }, remove: ['Cookie', 'X-Forwarded-To'] },
        responseHeaders: { set: { 'X-A': 'route' }, remove: ['X-C'] },
      },
      {
        requestHeaders: { set: { 'X-A': 'site', 'X-B': 'site' } },
        responseHeaders: { set: { 'X-A': 'site', 'X-B': '€', 'X-C': 'site' } },
      },
    );
    const { json, headers } = await client.fetch('/', {
      headers: { 'x-a': 'client', cookie: 'a=1' },
    });

    expect(json.headers).toMatchObject({ 'x-a': 'route', 'x-b': 'site' });
    expect(json.headers).not.toHaveProperty('cookie');
    expect(json.headers).not.toHaveProperty('x-forwarded-to');
    expect(headers).toMatchObject({ 'x-a': 'route', 'x-b': Buffer.from('€').toString('latin1') });
    expect(headers).not.toHaveProperty('x-c');
  });
});
