import { once } from 'node:events';
import { finished } from 'node:stream/promises';
import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { H3 } from '../support/client.ts';
import { echo } from '../support/origin.ts';
import { clientFor, useLintel } from '../support/sites.ts';
import { needsHttp3 } from './needs-http3.ts';

needsHttp3();
const context = useLintel();
const connect = (handler = echo) => context.proxyTo(handler, H3);

const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const closedWith = (code) => `closed by peer: ${code}`;

/** Returns a flat field list: the client's pseudo-headers with `changes` applied, then `fields`. */
function head({ authority }, changes = {}, ...fields) {
  const pseudo = { ':method': 'GET', ':scheme': 'https', ':authority': authority, ':path': '/' };
  const entries = Object.entries({ ...pseudo, ...changes });

  return [...entries.filter(([, value]) => value !== undefined).flat(), ...fields];
}

describe('a malformed request is reset, and reaches no origin', () => {
  test.each([
    ['no method', { ':method': undefined }, []],
    ['a method that is not a token', { ':method': 'GET /x HTTP/1.1' }, []],
    ['no path', { ':path': undefined }, []],
    ['no scheme', { ':scheme': undefined }, []],
    ['a line break in the path', { ':path': '/\r\nx: 1' }, []],
    ['a protocol without CONNECT', { ':protocol': 'websocket' }, []],
    ['a status', { ':status': '200' }, []],
    ['two paths', {}, [':path', '/other']],
    ['a late pseudo-header', { ':path': undefined }, ['a', '1', ':path', '/']],
    ['a capital in a name', {}, ['X-A', '1']],
    ['an empty name', {}, ['', '1']],
    ['a line break in a value', {}, ['a', '1\r\nb: 2']],
    ['a NUL in a value', {}, ['a', '\0']],
    ['Connection', {}, ['connection', 'close']],
    ['Transfer-Encoding', {}, ['transfer-encoding', 'chunked']],
    ['a TE other than trailers', {}, ['te', 'gzip']],
    ['two lengths', {}, ['content-length', '0', 'content-length', '0']],
    ['a length that is not a number', {}, ['content-length', '+0']],
  ])('%s', async (_, changes, fields) => {
    const client = await connect();

    await expect(client.quic.call(head(client, changes, ...fields)).response).rejects.toThrow(
      'reset with 0x10e',
    );
    expect(client.origin.connections).toBe(0);
    expect((await client.fetch('/', { headers: { te: 'trailers' } })).status).toBe(200);
  });
});

test.each([
  ['shorter', 'x'],
  ['longer', 'xxxxx'],
])('a body %s than its length never looks complete to the origin', async (_, rest) => {
  const client = await connect(() => {});
  const call = client.open('/', { method: 'POST', headers: { 'content-length': 4 } });
  call.upload.write('x');

  const [request] = await once(client.origin.server, 'request');
  call.upload.end(rest);

  await expect(finished(request.resume())).rejects.toThrow('aborted');
  await expect(call.response).rejects.toThrow('reset with 0x10e');
});

test('a GET whose end comes after its head has no body, and one with content keeps it', async () => {
  const client = await connect();
  const calls = [1, 2].map(() => client.open('/', { hasBody: true }));
  await client.fetch();

  calls[0].upload.end();
  calls[1].upload.end('abc');

  expect((await client.read(calls[0])).json.headers).not.toHaveProperty('transfer-encoding');
  expect((await client.read(calls[1])).json.length).toBe(3);
});

test('frames of unknown types and trailers leave an upload intact', async () => {
  const client = await connect();
  const call = client.open('/', { method: 'POST' });

  await call.command('sendRaw', hex('21 02 ffff  00 01 61  4040 00  00 00  00 02 6263'));
  await call.command('sendFields', ['x-sum', '1']);
  call.upload.end();

  expect((await client.read(call)).json.length).toBe(3);
});

test('an upload that gets an early response and then stalls is stopped, without an error', async () => {
  const client = await connect((_, response) => response.writeHead(401).end('no'));
  const call = client.open('/', { method: 'POST' });
  call.upload.write('x');

  expect((await client.read(call)).text).toBe('no');
  await expect
    .poll(() => client.quic.events)
    .toContainEqual(expect.objectContaining({ type: 'stopped', code: 0x100 }));
});

test('a head that announces a gigabyte resets only its own stream', async () => {
  const client = await connect();
  const call = client.quic.call();
  call.command('sendRaw', hex('01 bfffffff 0000'));

  await expect(call.response).rejects.toThrow('reset with 0x107');
  expect((await client.fetch()).status).toBe(200);
});

test('unfinished heads share one size limit', async () => {
  const client = await connect();
  const calls = Array.from({ length: 24 }, () => client.quic.call());
  const mostOfAHead = Buffer.concat([hex('01 80040000'), Buffer.alloc(250_000)]);

  for (const call of calls) call.command('sendRaw', mostOfAHead);
  await expect(Promise.race(calls.map(({ response }) => response))).rejects.toThrow('0x107');
});

test.each([
  ['DATA before a head', '00 01 61', 0x105],
  ['SETTINGS on a request stream', '04 00', 0x105],
  ["one of HTTP/2's frames", '06 00', 0x105],
  ['a truncated frame', '01 05 0000', 0x106],
  ['a reference to the dynamic table', '01 03 0000 80', 0x200],
])('%s closes the connection', async (_, bytes, code) => {
  const { quic } = await connect();
  const call = quic.call();
  await call.command('sendRaw', hex(bytes));
  call.upload.end();

  expect(await quic.closed).toBe(closedWith(code));
});

test.each([
  ['a second SETTINGS', '04 00', true, 0x105],
  ['DATA on the control stream', '00 00', true, 0x105],
  ['an oversized GOAWAY', '07 02 0000', true, 0x106],
  ['a second control stream', '00', false, 0x103],
  ['a push stream', '01', false, 0x103],
])('%s closes the connection', async (_, bytes, isControl, code) => {
  const client = await connect();
  await client.fetch();
  client.quic.command('sendUnidirectional', hex(bytes), isControl);

  expect(await client.quic.closed).toBe(closedWith(code));
});

test('the edge keeps serving after random bytes on any stream', async () => {
  const { target } = await connect();
  const byte = fc.oneof(fc.nat(8), fc.nat(255));
  const bytes = fc.array(byte, { minLength: 1, maxLength: 40 }).map((list) => Buffer.from(list));
  const cases = await fc.sample(fc.tuple(bytes, bytes, fc.boolean()), 60);

  for (const [onRequest, onOther, isControl] of cases) {
    const client = clientFor(context.lintel, target.host, H3);
    const call = client.quic.call();
    await call.command('sendRaw', onRequest);
    client.quic.command('sendUnidirectional', onOther, isControl);
    call.upload.end();

    await expect(call.response).rejects.toThrow(/reset with|closed by peer/);
  }
  expect((await clientFor(context.lintel, target.host, H3).fetch()).status).toBe(200);
});

test('a flood of cancelled requests closes the connection', async () => {
  const client = await context.site({ routes: [{ respond: { body: 'ok' } }] }, H3);

  // Each GET is left unfinished, so it is still open at the edge when it is cancelled.
  async function cancelMany() {
    for (let round = 0; round < 100; round++) {
      const calls = Array.from({ length: 200 }, () => client.open('/', { hasBody: true }));
      await client.fetch();
      for (const call of calls) call.cancel();
    }
  }

  await expect(cancelMany()).rejects.toThrow(closedWith(0x107));
});
