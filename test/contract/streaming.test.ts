import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { finished } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { PROTOCOLS } from '../support/client.ts';
import { echo, sha256, startRawOrigin } from '../support/origin.ts';
import { useLintel } from '../support/sites.ts';
import { flood, settled } from '../support/streams.ts';

const context = useLintel();
const { proxyTo } = context;

const MIB = 1024 * 1024;
/** Socket buffers on two hops can hold this much between them. */
const IN_FLIGHT_BYTES = 48 * MIB;

describe.each(PROTOCOLS)('$name', (protocol) => {
  test('large bodies arrive intact, both ways at once', async () => {
    const client = await proxyTo((request, response) => request.pipe(response), protocol);
    const body = randomBytes(8 * MIB);

    expect(sha256((await client.fetch('/', { body })).body)).toBe(sha256(body));
  });

  test('an upload of unknown length arrives', async () => {
    const client = await proxyTo(echo, protocol);
    const call = client.open('/', { method: 'POST' });
    call.upload.write('abc');
    call.upload.end('def');

    expect((await client.read(call)).json.sha256).toBe(sha256('abcdef'));
  });

  test('a client that stops reading stops the origin, until it reads again', async () => {
    let source;
    const client = await proxyTo((_, response) => {
      source = flood(response, 96 * MIB);
    }, protocol);

    const call = client.open('/');
    call.upload.end();
    const { stream } = await call.response;
    expect(await settled(() => source.bytes)).toBeLessThan(IN_FLIGHT_BYTES);

    let received = 0;
    for await (const chunk of stream) received += chunk.length;
    expect(received).toBe(96 * MIB);
  });

  test('an origin that stops reading stops the client', async () => {
    const client = await proxyTo(() => {}, protocol);
    const source = flood(client.open('/', { method: 'POST' }).upload, 1024 * MIB);

    await once(client.origin.server, 'request');
    expect(await settled(() => source.bytes)).toBeLessThan(IN_FLIGHT_BYTES);
  });

  test('Expect: 100-continue gets 100 Continue, and the upload arrives', async () => {
    const client = await proxyTo(echo, protocol);
    const call = client.open('/', {
      method: 'PUT',
      headers: { expect: '100-continue', 'content-length': 3 },
    });

    await expect.poll(() => call.interim).toMatchObject([{ status: 100 }]);
    call.upload.end('abc');

    const { json } = await client.read(call);
    expect(json.length).toBe(3);
    expect(json.headers).not.toHaveProperty('expect');
  });

  test.each([
    ['keeps reading', (socket) => socket.write('HTTP/1.1 401 X\r\nContent-Length: 2\r\n\r\nno')],
    [
      'stops reading',
      (socket) => socket.pause().write('HTTP/1.1 401 X\r\nContent-Length: 2\r\n\r\nno'),
    ],
    [
      'closes',
      (socket) =>
        socket.write('HTTP/1.1 401 X\r\nContent-Length: 2\r\n\r\nno', () => socket.destroy()),
    ],
  ])(
    'a 401 reaches a client that is sending 50 MB, from an origin that then %s',
    async (_, refuse) => {
      const client = await proxyTo(await startRawOrigin(refuse), protocol);

      for (let round = 0; round < 3; round++) {
        const call = client.open('/', { method: 'POST', headers: { 'content-length': 50 * MIB } });
        flood(call.upload, 50 * MIB);

        const { status, stream } = await call.response;
        const { value } = await stream[Symbol.asyncIterator]().next();
        expect([status, `${value}`]).toEqual([401, 'no']);
        call.cancel();
      }
    },
  );

  test("a slow, steady upload outlasts the origin's timeout", async () => {
    const client = await proxyTo(echo, protocol, { timeoutSec: 0.5 });
    const call = client.open('/', { method: 'POST' });

    for (const pauseMs of [0, 200, 200, 700]) call.upload.write(await sleep(pauseMs, 'x'));
    call.upload.end();

    expect((await client.read(call)).json.length).toBe(4);
  });

  test('an event stream sends its head and each event at once, and may fall silent', async () => {
    let events;
    const client = await proxyTo(
      (_, response) => {
        events = response.writeHead(200, { 'Content-Type': 'text/event-stream; charset=utf-8' });
        events.flushHeaders();
      },
      protocol,
      { timeoutSec: 0.4 },
    );

    const call = client.open('/', { headers: { 'accept-encoding': 'gzip' } });
    call.upload.end();
    const chunks = (await call.response).stream[Symbol.asyncIterator]();

    for (const pauseMs of [0, 600]) {
      events.write(`data: ${await sleep(pauseMs, pauseMs)}\n\n`);
      expect(`${(await chunks.next()).value}`).toBe(`data: ${pauseMs}\n\n`);
    }
  });

  test('streamIdleTimeoutSec ends a silent stream', async () => {
    const client = await proxyTo((_, response) => response.write('a'), protocol, {
      streamIdleTimeoutSec: 0.2,
    });
    await expect(client.fetch()).rejects.toThrow();
  });

  test.each([
    ['a download', (_, response) => flood(response, 1024 * MIB)],
    ['a request that has no response yet', () => {}],
  ])('abandoning %s cancels it at the origin', async (_, handler) => {
    const client = await proxyTo(handler, protocol);
    const call = client.open('/');
    call.upload.end();

    await once(client.origin.server, 'request');
    call.cancel();
    await expect.poll(() => client.origin.sockets.size).toBe(0);
  });

  test.each([
    ['of unknown length', {}],
    ['of known length', { 'content-length': 100 }],
  ])('a cancelled upload %s never looks complete to the origin', async (_, headers) => {
    const client = await proxyTo(() => {}, protocol);
    const call = client.open('/', { method: 'POST', headers });
    call.upload.write('half');

    const [request] = await once(client.origin.server, 'request');
    call.cancel();
    await expect(finished(request.resume())).rejects.toThrow('aborted');
  });

  test('concurrent requests each get their own response', async () => {
    const client = await proxyTo(echo, protocol);
    const paths = Array.from({ length: 200 }, (_, n) => `/${n}`);
    const responses = await Promise.all(paths.map((path) => client.fetch(path)));

    expect(responses.map(({ json }) => json.url)).toEqual(paths);
  });

  test('no connection is leaked', async () => {
    await expect.poll(() => context.lintel.metric('lintel_open_connections')).toBe(0);
  });
});
