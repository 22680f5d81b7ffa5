import { once } from 'node:events';
import { buffer } from 'node:stream/consumers';
import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { dial, PLAIN, sendRaw, TLS } from '../support/client.ts';
import { echo, startRawOrigin } from '../support/origin.ts';
import { useLintel } from '../support/sites.ts';

const { proxyTo } = useLintel();

const statusesIn = (text) =>
  [...text.matchAll(/HTTP\/1\.1 (\d{3}) /g)].map(([, status]) => Number(status));

describe.each([PLAIN, TLS])('$name', (protocol) => {
  async function connectTo(origin) {
    const client = await proxyTo(origin, protocol);
    const send = (text) =>
      sendRaw(protocol, client.target, text.replaceAll('HOST', client.target.host));
    return Object.assign(client, { send });
  }

  const post = (fields, body = '') =>
    `POST / HTTP/1.1\r\nHost: HOST\r\nConnection: close\r\n${fields}\r\n\r\n${body}`;

  test.each([
    [
      'a length and chunks',
      post('Content-Length: 5\r\nTransfer-Encoding: chunked', '0\r\n\r\n'),
      400,
    ],
    [
      'chunks and a length',
      post('Transfer-Encoding: chunked\r\nContent-Length: 5', '0\r\n\r\n'),
      400,
    ],
    ['two lengths', post('Content-Length: 1\r\nContent-Length: 2', 'ab'), 400],
    ['a signed length', post('Content-Length: +1', 'a'), 400],
    ['a coding that is not chunked', post('Transfer-Encoding: identity', 'a'), 400],
    ['an empty coding', post('Transfer-Encoding: \r\nContent-Length: 1', 'a'), 400],
    [
      'chunked twice',
      post('Transfer-Encoding: chunked\r\nTransfer-Encoding: chunked', '0\r\n\r\n'),
      400,
    ],
    ['a second coding', post('Transfer-Encoding: gzip, chunked', '0\r\n\r\n'), 501],
    ['a space before the colon', post('Transfer-Encoding : chunked', '0\r\n\r\n'), 400],
    ['a folded line', post('X-A: 1\r\n 2'), 400],
    ['a bare line feed', post('X-A: 1\nContent-Length: 1', 'a'), 400],
    ['a bad chunk size', post('Transfer-Encoding: chunked', 'zz\r\n'), 400],
    [
      'chunks in HTTP/1.0',
      'POST / HTTP/1.0\r\nHost: HOST\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n',
      400,
    ],
    ['two Host lines', post('Host: HOST'), 400],
    ['no Host', 'GET / HTTP/1.1\r\nConnection: close\r\n\r\n', 400],
    ['a fragment', 'GET /admin#x HTTP/1.1\r\nHost: HOST\r\nConnection: close\r\n\r\n', 400],
    ['CONNECT', 'CONNECT HOST:443 HTTP/1.1\r\nHost: HOST:443\r\n\r\n', 405],
    ['no HTTP at all', '\x00\x01\x02\r\n\r\n', 400],
  ])('a request with %s is refused, and the origin sees no request', async (_, request, status) => {
    let seen = 0;
    const client = await connectTo(() => seen++);
    const response = await client.send(request);

    expect(statusesIn(response)).toEqual([status]);
    expect(response).toMatch(/G-Req-Id: (\S+).*Request id: \1/s);
    expect(seen).toBe(0);
  });

  test('an HTTP/1.0 client gets no chunks and no 103, and then a close', async () => {
    const origin = await startRawOrigin(
      'HTTP/1.1 103 X\r\nLink: </a>\r\n\r\nHTTP/1.1 200 X\r\nTransfer-Encoding: chunked\r\nTrailer: A\r\n\r\n2\r\nok\r\n0\r\nA: 1\r\n\r\n',
    );
    const response = await (await connectTo(origin)).send(
      'GET / HTTP/1.0\r\nHost: HOST\r\nTE: chunked\r\n\r\n',
    );

    expect(statusesIn(response)).toEqual([200]);
    expect(response).not.toMatch(/transfer-encoding/i);
    expect(response).toMatch(/\r\n\r\nok$/);
  });

  test('an HTTP/1.0 client can tell that a body was truncated', async () => {
    const client = await connectTo((_, response) => response.write('half'));
    const socket = dial(protocol, client.target);
    socket.write(`GET / HTTP/1.0\r\nHost: ${client.target.host}\r\n\r\n`);
    await once(socket, 'data');

    client.origin.close();
    await expect(buffer(socket)).rejects.toThrow('ECONNRESET');
  });

  test('a target in absolute form overrides Host', async () => {
    const client = await connectTo(echo);
    const response = await client.send(
      'GET http://HOST/a?b HTTP/1.1\r\nHost: other\r\nConnection: close\r\n\r\n',
    );

    expect(JSON.parse(response.split('\r\n\r\n')[1])).toMatchObject({
      url: '/a?b',
      headers: { host: client.target.host },
    });
  });

  test('pipelined requests reach the origin one at a time, and get their responses in order', async () => {
    let open = 0;
    const client = await connectTo(({ url }, response) => {
      const text = `[${url} of ${++open}]`;
      setImmediate(() => response.end(text, () => open--));
    });

    const get = (path, fields = '') => `GET ${path} HTTP/1.1\r\nHost: HOST\r\n${fields}\r\n`;
    const response = await client.send(get('/a') + get('/b') + get('/c', 'Connection: close\r\n'));

    expect(response.match(/\[.*?\]/g)).toEqual(['[/a of 1]', '[/b of 1]', '[/c of 1]']);
  });

  test('a client that half-closes after its request gets a response, unless the origin stays silent', async () => {
    const client = await connectTo(({ url }, response) => url === '/silent' || response.end());
    const sendAndEnd = (path) =>
      buffer(
        dial(protocol, client.target).end(
          `GET ${path} HTTP/1.1\r\nHost: ${client.target.host}\r\n\r\n`,
        ),
      );
    await client.fetch();

    // On a machine that is busy enough, the FIN is seen too late to count as part of the request.
    await expect.poll(async () => statusesIn(`${await sendAndEnd('/')}`)).toEqual([200]);
    expect(await sendAndEnd('/silent')).toHaveLength(0);
  });

  test('a valid request gets a response even if garbage follows it', async () => {
    const client = await connectTo(echo);
    expect(
      statusesIn(await client.send('GET / HTTP/1.1\r\nHost: HOST\r\n\r\n\x00garbage')),
    ).toEqual([200]);
  });

  test('a client that sends all of its body before it reads still gets an early response', async () => {
    const client = await connectTo(
      await startRawOrigin('HTTP/1.1 401 X\r\nContent-Length: 0\r\n\r\n'),
    );
    const socket = dial(protocol, client.target);
    const body = Buffer.alloc(50_000_000);

    socket.write(post(`Content-Length: ${body.length}`).replace('HOST', client.target.host));
    await new Promise((resolve, reject) => socket.on('error', reject).write(body, resolve));

    expect(statusesIn(`${await buffer(socket)}`)).toEqual([401]);
  });

  test('no corrupted request crashes the process', async () => {
    const client = await connectTo(echo);
    const valid = post(
      'Transfer-Encoding: chunked\r\nUpgrade: websocket\r\nExpect: 100-continue',
      '1\r\na\r\n0\r\n\r\n',
    );
    const edits = fc.array(fc.tuple(fc.nat(valid.length), fc.nat(255)), {
      minLength: 1,
      maxLength: 3,
    });

    const survives = fc.asyncProperty(edits, async (changes) => {
      const bytes = Buffer.from(valid.replace('HOST', client.target.host));
      for (const [index, value] of changes) bytes[index] = value;

      const response = await buffer(dial(protocol, client.target).end(bytes)).catch(() => '');
      expect(statusesIn(`${response}`)).not.toContain(500);
    });

    await fc.assert(survives, { numRuns: 100 });
    expect((await client.fetch()).status).toBe(200);
  });
});
