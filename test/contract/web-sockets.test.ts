import { describe, expect, test } from 'vitest';
import { PROTOCOLS } from '../support/client.ts';
import { echo, startRawOrigin } from '../support/origin.ts';
import { useLintel } from '../support/sites.ts';

const context = useLintel();
const { proxyTo } = context;

describe.each(PROTOCOLS)('$name', (protocol) => {
  test('messages pass both ways, with the handshake as the client made it', async () => {
    const client = await proxyTo(echo, protocol);
    const { webSocket, headers } = await client.webSocket('/', {
      'sec-websocket-protocol': 'chat',
      cookie: 'a=1',
    });
    const large = 'x'.repeat(2_000_000);

    expect(headers).toMatchObject({
      'sec-websocket-protocol': 'chat',
      'g-req-id': expect.any(String),
    });
    expect(await webSocket.roundTrip(large)).toBe(large);
    expect(JSON.parse(await webSocket.roundTrip('headers?'))).toMatchObject({
      cookie: 'a=1',
      'x-forwarded-proto': protocol.scheme,
      'x-url-scheme': protocol.scheme === 'https' ? 'wss' : 'ws',
    });
  });

  test('bytes that come with the handshake are not lost', async () => {
    const accept = 'HTTP/1.1 101 X\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n\x81\x02hi';
    const client = await proxyTo(await startRawOrigin(accept), protocol);
    const { webSocket } = await client.webSocket();

    expect(await webSocket.roundTrip('anything')).toBe('hi');
  });

  test('a rejected handshake is relayed as a response', async () => {
    const rejection =
      'HTTP/1.1 401 X\r\nWWW-Authenticate: Basic\r\nContent-Length: 7\r\n\r\nsign in';
    const client = await proxyTo(await startRawOrigin(rejection), protocol);

    expect(await client.webSocket()).toMatchObject({
      status: 401,
      text: 'sign in',
      headers: { 'www-authenticate': 'Basic' },
    });
  });

  test('an origin that responds with 200 opens no tunnel', async () => {
    const client = await proxyTo(
      await startRawOrigin('HTTP/1.1 200 X\r\nContent-Length: 0\r\n\r\n'),
      protocol,
    );
    expect((await client.webSocket()).status).toBe(protocol.version === 'HTTP/1.1' ? 200 : 502);
  });

  test('a dead origin results in 502', async () => {
    const client = await proxyTo(echo, protocol);
    client.origin.close();

    expect((await client.webSocket()).status).toBe(502);
  });

  test('closing either end closes the other', async () => {
    const client = await proxyTo(echo, protocol);

    const first = await client.webSocket();
    await expect.poll(() => context.lintel.metric('lintel_open_websockets')).toBe(1);
    first.webSocket.tunnel.destroy();
    await expect.poll(() => client.origin.sockets.size).toBe(0);

    const second = await client.webSocket();
    client.origin.close();
    await second.webSocket.closed;
    second.webSocket.tunnel.end();
    await expect.poll(() => context.lintel.metric('lintel_open_websockets')).toBe(0);
  });

  test('a WebSocket stays open while domains are added and its own domain is changed', async () => {
    const client = await proxyTo(echo, protocol);
    const { webSocket } = await client.webSocket();

    await proxyTo(echo, protocol);
    await context.lintel.api('PUT', `/v1/domains/${client.target.host}/config`, {
      origin: 'http://127.0.0.1:1',
    });
    expect(await webSocket.roundTrip('still there?')).toBe('still there?');
  });

  if (protocol.version === 'HTTP/1.1') {
    test('a WebSocket opens with "Connection: keep-alive, Upgrade" and "Upgrade: WebSocket"', async () => {
      const client = await proxyTo(echo, protocol);
      const { webSocket } = await client.webSocket('/', {
        connection: 'keep-alive, Upgrade',
        upgrade: 'WebSocket',
      });

      expect(await webSocket.roundTrip('hello')).toBe('hello');
    });

    test.each([undefined, 'a body'])('an offer of h2c is not forwarded (%s)', async (body) => {
      const client = await proxyTo(echo, protocol);
      const headers = {
        connection: 'Upgrade, HTTP2-Settings',
        upgrade: 'h2c',
        'http2-settings': 'AAMAAABk',
      };
      const { json } = await client.fetch('/', { headers, body });

      expect(json.length).toBe(body?.length ?? 0);
      expect(json.headers).not.toHaveProperty('upgrade');
      expect(json.headers).not.toHaveProperty('http2-settings');
    });
  }
});
