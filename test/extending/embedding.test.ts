import { createServer } from 'node:http';
import { gunzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocketServer } from 'ws';
import {
  createPipeline,
  createSite,
  fetchTerminus,
  listen,
  nodeTerminus,
} from '../../dist/index.js';
import { createAuthority } from '../support/authority.ts';
import { createClient, H2, H2C, PLAIN, TLS } from '../support/client.ts';
import { echo, sha256 } from '../support/origin.ts';
import { flood, settled } from '../support/streams.ts';

const authority = await createAuthority();
const certificate = await authority.issue(['a.test']);
const MIB = 1024 * 1024;

describe.each([PLAIN, TLS, H2C, H2])('$name', (protocol) => {
  async function embed(terminus) {
    const pipeline = createPipeline({
      terminus,
      sites: (host) => createSite(host, { httpsRedirect: false }),
    });
    const connector = await listen(
      { type: protocol.connector, host: '127.0.0.1', port: 0 },
      { pipeline, certificates: () => certificate },
    );
    onTestFinished(() => connector.close());

    return createClient(protocol, {
      host: 'a.test',
      port: connector.address.port,
      ca: authority.ca,
    });
  }

  test('a Node listener gets the request below its base path, and its body', async () => {
    const client = await embed(nodeTerminus(echo, { basePath: '/app' }));
    const body = Buffer.alloc(3 * MIB, 'x');

    expect((await client.fetch('/app/a%2Fb?c', { body })).json).toMatchObject({
      url: '/a%2Fb?c',
      sha256: sha256(body),
      headers: { host: client.authority },
    });
    expect((await client.fetch('/apple')).status).toBe(404);
  });

  test('its response is compressed, and it knows the client', async () => {
    const client = await embed(
      nodeTerminus(({ socket }, response) => {
        response.writeHead(201, { 'Content-Type': 'text/plain', 'Set-Cookie': ['a=1', 'b=2'] });
        response.end(`${socket.remoteAddress} ${socket.encrypted} `.repeat(100));
      }),
    );
    const { status, headers, body } = await client.fetch('/', {
      headers: { 'accept-encoding': 'gzip' },
    });

    expect([status, headers['set-cookie']]).toEqual([201, ['a=1', 'b=2']]);
    expect(`${gunzipSync(body)}`).toBe(`127.0.0.1 ${protocol.scheme === 'https'} `.repeat(100));
  });

  test('a slow client applies backpressure to it, and it is told when the client disconnects', async () => {
    const closed = Promise.withResolvers();
    let source;
    const client = await embed(
      nodeTerminus((_, response) => {
        source = flood(response.on('close', closed.resolve), 1024 * MIB);
      }),
    );

    const call = client.open('/');
    call.upload.end();
    await call.response;
    expect(await settled(() => source.bytes)).toBeLessThan(32 * MIB);

    call.cancel();
    await closed.promise;
  });

  test("a Node server's WebSockets work", async () => {
    const server = createServer(echo);
    new WebSocketServer({ server }).on('connection', (socket) =>
      socket.on('message', (text) => socket.send(`${text}!`)),
    );
    const { webSocket } = await (await embed(nodeTerminus(server))).webSocket();

    expect(await webSocket.roundTrip('hello')).toBe('hello!');
  });

  test('a Fetch handler gets a Request, and its Response is sent', async () => {
    const handler = async (request) =>
      Response.json(
        { url: request.url, body: await request.text() },
        {
          headers: [
            ['set-cookie', 'a=1'],
            ['set-cookie', 'b=2'],
          ],
        },
      );
    const client = await embed(fetchTerminus(handler, { basePath: '/app/' }));

    expect(await client.fetch('/app?a', { body: 'abc' })).toMatchObject({
      json: { url: `${protocol.scheme}://${client.authority}/?a`, body: 'abc' },
      headers: { 'set-cookie': ['a=1', 'b=2'] },
    });
  });

  test('its idle stream is cancelled when the client disconnects', async () => {
    const cancelled = Promise.withResolvers();
    const client = await embed(
      fetchTerminus(() => new Response(new ReadableStream({ cancel: cancelled.resolve }))),
    );

    const call = client.open('/');
    call.upload.end();
    await call.response;
    call.cancel();

    expect((await cancelled.promise).name).toBe('AbortError');
  });

  test('a filter that sets an invalid header on an upgrade causes a 500', async () => {
    const server = createServer(echo);
    new WebSocketServer({ server });
    const terminus = nodeTerminus(server);
    const client = await embed((exchange) => {
      exchange.onResponseHead((headers) => headers.set('X-Note', 'a\r\nX-Injected: 1'));
      terminus(exchange);
    });

    expect((await client.webSocket()).status).toBe(500);
  });

  test.each([nodeTerminus, fetchTerminus])(
    'an application that throws causes a 500 (%#)',
    async (adapt) => {
      const client = await embed(adapt(() => Promise.reject(new Error('a bug'))));
      expect((await client.fetch()).status).toBe(500);
    },
  );
});
