import { describe, expect, test } from 'vitest';
import { PROTOCOLS } from '../support/client.ts';
import { echo } from '../support/origin.ts';
import { useLintel } from '../support/sites.ts';

const { proxyTo } = useLintel();

describe.each(PROTOCOLS)('$name', (protocol) => {
  const isHttp1 = protocol.version === 'HTTP/1.1';

  test('the origin receives the forwarding headers', async () => {
    const client = await proxyTo(echo, protocol);
    const { json, headers } = await client.fetch('/a?b=c');

    expect(json.headers).toMatchObject({
      host: client.authority,
      'x-forwarded-for': '127.0.0.1',
      'x-forwarded-host': client.authority,
      'x-forwarded-proto': protocol.scheme,
      'x-forwarded-http-version': protocol.version,
      'x-forwarded-to': `${client.origin.url}/a?b=c`,
      'x-url-scheme': protocol.scheme,
      'x-request-id': headers['g-req-id'],
    });
    expect(json.headers).not.toHaveProperty('x-replayed');
    expect(headers['x-request-id']).toMatch(/^[0-9a-f-]{36}$/);
  });

  test('forwarding headers from a client are dropped', async () => {
    const client = await proxyTo(echo, protocol);
    const names = [
      'forwarded',
      'x-forwarded-for',
      'x_forwarded_for',
      'x-forwarded-host',
      'x-forwarded-proto',
      'x-forwarded-port',
      'x-forwarded-prefix',
      'x-forwarded-to',
      'x-real-ip',
      'x-url-scheme',
      'x-request-id',
      'g-req-id',
      'x-replayed',
      'x-replay',
      'x-lintel-tenant',
      'x_lintel_metadata',
    ];

    const headers = Object.fromEntries(names.map((name) => [name, 'forged']));
    const { json } = await client.fetch('/', { headers: { ...headers, 'x-mine': 'kept' } });

    expect(json.rawHeaders).not.toContain('forged');
    expect(json.headers['x-mine']).toBe('kept');
  });

  test('20 KB of cookies pass, and more than 64 KiB results in 431', async () => {
    const client = await proxyTo(echo, protocol);
    const cookie = `a=${'x'.repeat(20_000)}`;
    expect((await client.fetch('/', { headers: { cookie } })).json.headers.cookie).toBe(cookie);

    for (const count of [4, 8]) {
      const headers = Object.fromEntries(
        Array.from({ length: count }, (_, n) => [`x-${n}`, 'a'.repeat(16_500)]),
      );
      const refused = await client.fetch('/', { headers });

      expect(refused.status).toBe(431);
      expect(refused.text).toContain(refused.headers['g-req-id']);
    }
  });

  test('many small fields all arrive', async () => {
    const client = await proxyTo(echo, protocol);
    const headers = Object.fromEntries(Array.from({ length: 2500 }, (_, n) => [`x-${n}`, `${n}`]));

    expect((await client.fetch('/', { headers })).json.headers).toMatchObject(headers);
  });

  test('repeated, empty and non-ASCII values arrive as they were sent', async () => {
    const client = await proxyTo(echo, protocol);
    const bytes = Buffer.from('Grüße').toString('latin1');
    const headers = { 'x-twice': ['1', '2'], 'x-empty': '', 'x-name': bytes, snake_case: 'yes' };

    expect((await client.fetch('/', { headers })).json.headers).toMatchObject({
      ...headers,
      'x-twice': '1, 2',
    });
  });

  test('no header is added that the client did not send', async () => {
    const client = await proxyTo(echo, protocol);
    const { json } = await client.fetch();

    for (const name of ['accept-encoding', 'user-agent', 'content-length', 'transfer-encoding']) {
      expect(json.headers).not.toHaveProperty(name);
    }
  });

  test.each([
    '/api/queues/%2F/q',
    '/a//b/../c/./%7e%7E',
    '//double',
    '/100%?50%',
    '/a;b=c?x=a+b%20c&x=[1]|{2}^"3"',
    '/empty?',
    `/long?${'q'.repeat(20_000)}`,
  ])('target %# reaches the origin byte for byte', async (target) => {
    const client = await proxyTo(echo, protocol);
    expect((await client.fetch(target)).json.url).toBe(target);
  });

  test('an overlong target results in 414', async () => {
    const client = await proxyTo(echo, protocol);
    expect((await client.fetch(`/${'q'.repeat(40_000)}`)).status).toBe(414);
  });

  test('a port, a final dot and capitals name the same site', async () => {
    const client = await proxyTo(echo, protocol);
    const { host } = client.target;

    for (const authority of [host, `${host}:443`, `${host}.`, `${host}.:443`, host.toUpperCase()]) {
      expect((await client.fetch('/', { authority })).json.headers.host).toBe(authority);
    }
  });

  test('an unknown Host results in 404, and a malformed one 400', async () => {
    const client = await proxyTo(echo, protocol);
    const statusFor = async (authority) => (await client.fetch('/', { authority })).status;

    expect(await statusFor('nobody.localhost')).toBe(404);
    expect(await statusFor('127.0.0.1')).toBe(404);
    expect(await statusFor('a..localhost')).toBe(400);
    expect(await statusFor(`${client.target.host}:99999`)).toBe(400);
  });

  test.each(['PUT', 'PATCH', 'DELETE', 'OPTIONS', 'PROPFIND', 'QUERY', 'GET'])(
    '%s carries a body',
    async (method) => {
      const client = await proxyTo(echo, protocol);
      expect((await client.fetch('/', { method, body: 'abc' })).json).toMatchObject({
        method,
        length: 3,
      });
    },
  );

  test('an empty POST has a length', async () => {
    const client = await proxyTo(echo, protocol);
    expect((await client.fetch('/', { body: '' })).json.headers['content-length']).toBe('0');
  });

  test('the edge itself responds to OPTIONS *', async () => {
    const client = await proxyTo(echo, protocol);
    expect(await client.fetch('*', { method: 'OPTIONS' })).toMatchObject({ status: 200, text: '' });
  });

  test('an unknown expectation results in 417', async () => {
    const client = await proxyTo(echo, protocol);
    expect((await client.fetch('/', { body: 'a', headers: { expect: 'magic' } })).status).toBe(417);
  });

  if (isHttp1) {
    test('fields named in Connection are dropped, before the edge adds its own', async () => {
      const client = await proxyTo(echo, protocol);
      const connection = 'keep-alive, X-Hop, X-Forwarded-For, Host, Content-Length';
      const headers = {
        connection,
        'x-hop': '1',
        te: 'gzip',
        'keep-alive': '5',
        'proxy-connection': 'close',
      };
      const { json } = await client.fetch('/', { headers, body: 'abc' });

      for (const name of ['x-hop', 'te', 'keep-alive', 'proxy-connection']) {
        expect(json.headers).not.toHaveProperty(name);
      }
      expect(json.headers).toMatchObject({
        'x-forwarded-for': '127.0.0.1',
        host: client.authority,
      });
      expect(json.length).toBe(3);
    });

    test('the letter case of names is kept', async () => {
      const client = await proxyTo(echo, protocol);
      expect((await client.fetch('/', { headers: { SOAPAction: 'a' } })).json.rawHeaders).toContain(
        'SOAPAction',
      );
    });
  } else {
    test('cookies sent as separate fields arrive in one field', async () => {
      const client = await proxyTo(echo, protocol);
      const cookie = Array.from({ length: 180 }, (_, n) => `c${n}=${n}`);
      const { json } = await client.fetch('/', { headers: { cookie } });

      expect(json.rawHeaders.filter((text) => text === 'cookie')).toHaveLength(1);
      expect(json.headers.cookie).toBe(cookie.join('; '));
    });

    test('a Host that contradicts :authority results in 400', async () => {
      const client = await proxyTo(echo, protocol);

      expect((await client.fetch('/', { headers: { host: 'other.localhost' } })).status).toBe(400);
      expect((await client.fetch('/', { headers: { host: client.authority } })).status).toBe(200);
    });
  }
});
