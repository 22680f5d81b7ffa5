import { describe, expect, test } from 'vitest';
import { PROTOCOLS } from '../support/client.ts';
import { startRawOrigin } from '../support/origin.ts';
import { useLintel } from '../support/sites.ts';

const { proxyTo } = useLintel();

const head = (status, ...fields) => `HTTP/1.1 ${status} X\r\n${[...fields, ''].join('\r\n')}\r\n`;
const ok = (...fields) => `${head(200, 'Content-Length: 2', ...fields)}ok`;
const CHUNKED = 'Transfer-Encoding: chunked';

const valuesOf = ({ rawHeaders }, key) =>
  rawHeaders.filter((_, index) => index % 2 === 1 && rawHeaders[index - 1].toLowerCase() === key);

describe.each(PROTOCOLS)('$name', (protocol) => {
  const proxyToRaw = async (raw, proxy) => proxyTo(await startRawOrigin(raw), protocol, proxy);
  const fetchFrom = async (raw, options) => (await proxyToRaw(raw)).fetch('/', options);

  test('two Set-Cookie lines stay two, in order', async () => {
    const cookies = ['a=1; Expires=Wed, 21 Oct 2099 07:28:00 GMT', 'b=2'];
    const response = await fetchFrom(ok(...cookies.map((cookie) => `Set-Cookie: ${cookie}`)));

    expect(valuesOf(response, 'set-cookie')).toEqual(cookies);
  });

  test('a singleton header may be repeated', async () => {
    const response = await fetchFrom(
      ok('X-Content-Type-Options: nosniff', 'X-Content-Type-Options: nosniff'),
    );
    expect(valuesOf(response, 'x-content-type-options')).toEqual(['nosniff', 'nosniff']);
  });

  test("the origin's hop-by-hop headers are dropped", async () => {
    const fields = [
      'Upgrade: h2,h2c',
      'Connection: Upgrade, X-Hop',
      'X-Hop: 1',
      'Keep-Alive: timeout=9',
      'Proxy-Connection: a',
    ];
    const response = await fetchFrom(ok(...fields));

    expect(response.text).toBe('ok');
    for (const name of ['upgrade', 'x-hop', 'keep-alive', 'proxy-connection']) {
      expect(response.headers).not.toHaveProperty(name);
    }
  });

  test('a UTF-8 file name keeps its bytes, whether the body arrives with the head or later', async () => {
    const value = Buffer.from('attachment; filename="résumé 日本.pdf"').toString('latin1');
    const prompt = await fetchFrom(ok(`Content-Disposition: ${value}`));
    expect(prompt.headers['content-disposition']).toBe(value);

    const client = await proxyToRaw(
      head(200, 'Content-Length: 2', `Content-Disposition: ${value}`),
    );
    const call = client.open('/');
    call.upload.end();
    expect((await call.response).headers['content-disposition']).toBe(value);
  });

  test('white space around a value is dropped, and an empty value kept', async () => {
    const { headers } = await fetchFrom(ok('X-Padded:  a b \t', 'X-Empty:'));
    expect(headers).toMatchObject({ 'x-padded': 'a b', 'x-empty': '' });
  });

  test.each([
    ['bare line feeds', 'HTTP/1.1 200 OK\nX-A: a b\nContent-Length: 3\n\no\nk'],
    ['a folded line', `${head(200, 'X-A: a', '\t b', 'Content-Length: 3')}o\nk`],
    ['a space before a colon', `${head(200, 'X-A : a b', 'Content-Length: 3')}o\nk`],
    [
      'the same length twice',
      `${head(200, 'Content-Length: 3', 'X-A: a b', 'content-length:3')}o\nk`,
    ],
    ['chunked twice', `${head(200, CHUNKED, 'X-A: a b', CHUNKED)}3\r\no\nk\r\n0\r\n\r\n`],
    ['no reason phrase', 'HTTP/1.1 200\r\nX-A: a b\r\nContent-Length: 3\r\n\r\no\nk'],
  ])('a head with %s is understood', async (_, raw) => {
    expect(await fetchFrom(raw)).toMatchObject({
      status: 200,
      text: 'o\nk',
      headers: { 'x-a': 'a b' },
    });
  });

  test('20 KB of cookies pass, and more than 64 KiB results in 502', async () => {
    const cookies = (count) =>
      Array.from({ length: count }, (_, n) => `Set-Cookie: c${n}=${'x'.repeat(4000)}`);

    expect(valuesOf(await fetchFrom(ok(...cookies(5))), 'set-cookie')).toHaveLength(5);
    expect(valuesOf(await fetchFrom(ok(...cookies(15))), 'set-cookie')).toHaveLength(15);
    expect((await fetchFrom(ok(...cookies(17)))).status).toBe(502);
  });

  test('103 is relayed, and its fields stay out of the final response', async () => {
    const link = '</app.css>; rel=preload; as=style';
    const response = await fetchFrom(head(103, `Link: ${link}`) + head(404, 'Content-Length: 0'));

    expect(response.interim).toMatchObject([{ status: 103, headers: { link } }]);
    expect(response.status).toBe(404);
    expect(response.headers).not.toHaveProperty('link');
  });

  test('an unsolicited 100 Continue does no harm', async () => {
    const client = await proxyToRaw(head(100) + head(102) + head(100) + ok());

    for (const options of [{ body: 'a' }, {}]) {
      expect(await client.fetch('/', options)).toMatchObject({
        text: 'ok',
        interim: [{ status: 102 }],
      });
    }
  });

  test('a flood of interim responses is capped', async () => {
    const { text, interim } = await fetchFrom(head(102).repeat(1000) + ok());
    expect([text, interim.length]).toEqual(['ok', 32]);
  });

  test('trailers pass, announced or not', async () => {
    for (const fields of [[CHUNKED], [CHUNKED, 'Trailer: X-Sum']]) {
      const response = await fetchFrom(`${head(200, ...fields)}2\r\nok\r\n0\r\nX-Sum: 1\r\n\r\n`);
      expect(response).toMatchObject({ text: 'ok', trailers: { 'x-sum': '1' } });
    }
  });

  test('Trailer beside Content-Length does no harm', async () => {
    expect((await fetchFrom(ok('Trailer: X-Sum'))).text).toBe('ok');
  });

  test('HEAD keeps its Content-Length, and the connection to the origin', async () => {
    const client = await proxyToRaw(head(200, 'Content-Length: 13000', 'Content-Type: text/html'));

    for (let round = 0; round < 3; round++) {
      const response = await client.fetch('/', {
        method: 'HEAD',
        headers: { 'accept-encoding': 'gzip' },
      });
      expect(response).toMatchObject({
        status: 200,
        text: '',
        headers: { 'content-length': '13000' },
      });
    }
    expect(client.origin.connections).toBe(1);
  });

  test.each([
    [304, CHUNKED],
    [304, 'Content-Length: 500'],
    [204, CHUNKED],
    [204, 'Content-Length: 5'],
    [205, 'Content-Length: 0'],
  ])('%i with "%s" ends with its headers', async (status, field) => {
    const client = await proxyToRaw(head(status, field));

    expect(await client.fetch()).toMatchObject({ status, text: '' });
    expect(await client.fetch()).toMatchObject({ status, text: '' });
  });

  test.each([299, 418, 599])('status %i passes', async (status) => {
    expect((await fetchFrom(head(status, 'Content-Length: 0'))).status).toBe(status);
  });

  test('a redirect is relayed, not followed or rewritten', async () => {
    const response = await fetchFrom(head(302, 'Location: ../a%20b', 'Content-Length: 0'));
    expect(response).toMatchObject({ status: 302, headers: { location: '../a%20b' } });
  });

  test('a body that ends with its connection is complete', async () => {
    const response = await fetchFrom((socket) => socket.end('HTTP/1.0 200 OK\r\n\r\nold style'));
    expect(response.text).toBe('old style');
    expect(response.headers).not.toHaveProperty('content-type');
  });

  test.each([
    ['of known length', `${head(200, 'Content-Length: 100')}half`, 'end'],
    ['in chunks', `${head(200, CHUNKED)}4\r\nhalf\r\n`, 'end'],
    ['that ends with its connection', `${head(200, 'Connection: close')}half`, 'resetAndDestroy'],
  ])('a body %s that is truncated fails at the client', async (_, raw, cut) => {
    const client = await proxyToRaw(raw);
    const call = client.open('/');
    call.upload.end();
    await call.response;

    for (const socket of client.origin.sockets) socket[cut]();
    await expect(client.read(call)).rejects.toThrow();
  });

  test.each([
    ['no HTTP', 'SSH-2.0-OpenSSH\r\n'],
    ['two lengths', `${head(200, 'Content-Length: 2', 'Content-Length: 3')}ok`],
    ['a length and chunks', `${head(200, 'Content-Length: 2', CHUNKED)}0\r\n\r\n`],
    ['an unknown coding', `${head(200, 'Transfer-Encoding: gzip, chunked')}0\r\n\r\n`],
    ['a control character', ok('X-Bad: a\x00b')],
    ['an unsolicited 101', head(101, 'Connection: upgrade', 'Upgrade: websocket')],
  ])('a response with %s results in 502', async (_, raw) => {
    expect((await fetchFrom(raw)).status).toBe(502);
  });

  test('when a keep-alive connection closes as it is reused, only idempotent requests are retried', async () => {
    const client = await proxyToRaw((socket, _, nth) =>
      nth === 1 ? socket.write(ok()) : socket.destroy(),
    );
    await client.fetch();

    expect((await client.fetch()).status).toBe(200);
    expect((await client.fetch('/', { method: 'PUT', body: 'abc' })).status).toBe(200);
    expect(client.origin.connections).toBe(3);

    expect((await client.fetch('/', { method: 'POST', body: 'abc' })).status).toBe(502);
    expect(client.origin.connections).toBe(3);
  });

  test('a request that kills every connection is retried once at most', async () => {
    const client = await proxyToRaw((socket, request) =>
      request.includes('/poison') ? socket.destroy() : socket.write(ok()),
    );
    await client.fetch();

    expect((await client.fetch('/poison')).status).toBe(502);
    expect(client.origin.connections).toBe(2);
  });

  test('a dead origin results in 502, with the request id and no internals', async () => {
    const client = await proxyToRaw(ok());
    client.origin.close();

    for (const accept of ['*/*', 'text/html']) {
      const { status, text, headers } = await client.fetch('/', { headers: { accept } });

      expect(status).toBe(502);
      expect(text).toContain(headers['g-req-id']);
      expect(text).not.toMatch(/ECONN|127\.0\.0\.1|\.js/);
    }
  });

  test('a silent origin results in 504, and one that stalls mid-body aborts the response', async () => {
    const silent = await proxyToRaw(() => {}, { timeoutSec: 0.2 });
    expect((await silent.fetch()).status).toBe(504);
    await expect.poll(() => silent.origin.sockets.size).toBe(0);

    const stalling = await proxyToRaw(`${head(200, 'Content-Length: 100')}half`, {
      timeoutSec: 0.5,
    });
    await expect(stalling.fetch()).rejects.toThrow();
  });
});
