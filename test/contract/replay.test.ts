import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { describe, expect, test } from 'vitest';
import { PROTOCOLS } from '../support/client.ts';
import { echo, sha256, startOrigin, startRawOrigin } from '../support/origin.ts';
import { useLintel } from '../support/sites.ts';

const context = useLintel();
const { proxyTo, site } = context;

const MIB = 1024 * 1024;

const replayAtOnce =
  (address, status = 409) =>
  (_, response) =>
    response.writeHead(status, { 'x-replay': address }).end('first');
const replayAfterReading = (address) => (request, response) =>
  request.resume().on('end', () => replayAtOnce(address)(request, response));

describe.each(PROTOCOLS)('$name', (protocol) => {
  test.each([
    ['at once', replayAtOnce],
    ['after reading the body', replayAfterReading],
  ])('the same request goes to the address that an origin names %s', async (_, replaying) => {
    const second = await startOrigin(echo);
    const client = await proxyTo(replaying(second.url), protocol);
    const body = randomBytes(MIB);
    const { json, headers } = await client.fetch('/a%2Fb?c', {
      method: 'PATCH',
      body,
      headers: { 'x-mine': '1' },
    });

    expect(json).toMatchObject({ method: 'PATCH', url: '/a%2Fb?c', sha256: sha256(body) });
    expect(json.headers).toMatchObject({
      host: client.authority,
      'x-mine': '1',
      'x-replayed': '0',
      'x-forwarded-to': `${second.url}/a%2Fb?c`,
    });
    expect(headers).not.toHaveProperty('x-replay');
  });

  test('the first attempt is not delayed, and a replay can start in the middle of an upload', async () => {
    const second = await startOrigin(echo);
    const client = await proxyTo(replayAtOnce(second.url), protocol);
    const call = client.open('/', { method: 'POST' });

    call.upload.write('abc');
    await once(client.origin.server, 'request');
    call.upload.end('def');

    expect((await client.read(call)).json.sha256).toBe(sha256('abcdef'));
  });

  test("a replay keeps the origin's base path, unless its address has one", async () => {
    const second = await startOrigin(echo);

    for (const [path, url] of [
      ['', '/v1/a'],
      ['/v2', '/v2/a'],
    ]) {
      const first = await startOrigin(replayAtOnce(second.url + path));
      const client = await site({ origin: `${first.url}/v1` }, protocol);
      expect((await client.fetch('/a')).json.url).toBe(url);
    }
  });

  test.each([
    ['of known length', { 'content-length': MIB + 1 }],
    ['of unknown length', {}],
  ])('a body %s over the limit results in a 502 that says so', async (_, headers) => {
    const second = await startOrigin(echo);
    const client = await proxyTo(replayAfterReading(second.url), protocol);
    const call = client.open('/', { method: 'POST', headers });
    call.upload.write(Buffer.alloc(MIB));
    call.upload.end('x');

    expect(await client.read(call)).toMatchObject({
      status: 502,
      text: expect.stringContaining('too large to replay'),
    });
    expect(second.connections).toBe(0);
  });

  test('a fourth replay results in 502 and a warning', async () => {
    const counts = [];
    const client = await proxyTo((request, response) => {
      counts.push(request.headers['x-replayed']);
      replayAtOnce(client.origin.url)(request, response);
    }, protocol);
    const { status, headers } = await client.fetch();

    expect([status, counts]).toEqual([502, [undefined, '0', '1', '2']]);
    await expect
      .poll(() => context.lintel.logs.find(({ requestId }) => requestId === headers['g-req-id']))
      .toMatchObject({ level: 'warn', code: 'too_many_replays' });
  });

  test('a 5xx is delivered, without the header', async () => {
    const client = await proxyTo(replayAtOnce('http://127.0.0.1:1', 503), protocol);
    const response = await client.fetch();

    expect(response).toMatchObject({ status: 503, text: 'first' });
    expect(response.headers).not.toHaveProperty('x-replay');
  });

  test.each(['nowhere', 'file:///etc/passwd', 'http://127.0.0.1:1'])(
    'the address %s results in 502',
    async (address) => {
      const client = await proxyTo(replayAtOnce(address), protocol);
      expect((await client.fetch()).status).toBe(502);
    },
  );

  test('a WebSocket handshake is replayed', async () => {
    const second = await startOrigin(echo);
    const first = await startRawOrigin(
      `HTTP/1.1 200 X\r\nx-replay: ${second.url}\r\nContent-Length: 0\r\n\r\n`,
    );
    const { webSocket } = await (await proxyTo(first, protocol)).webSocket();

    expect(JSON.parse(await webSocket.roundTrip('headers?'))['x-replayed']).toBe('0');
  });
});
