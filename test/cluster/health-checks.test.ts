import { once } from 'node:events';
import { expect, test } from 'vitest';
import { dial, PLAIN, sendRaw } from '../support/client.ts';
import { startLintel } from '../support/lintel.ts';
import { proxyV1, proxyV2HealthCheck } from '../support/proxy-protocol.ts';

const REQUEST = 'GET /readyz HTTP/1.1\r\nHost: edge\r\nConnection: close\r\n\r\n';

const startTrusting = (from) =>
  startLintel({ edge: { internal: { host: '127.0.0.1', port: 0, proxyProtocol: { from } } } });

async function check({ internalPort: port }, header = '') {
  const response = await sendRaw(PLAIN, { port }, header.toString('latin1') + REQUEST);
  return response.split('\r\n')[0];
}

test("the internal port responds to a balancer's health checks, with or without a PROXY header", async () => {
  await using lintel = await startTrusting(['127.0.0.0/8']);

  expect(await check(lintel, proxyV2HealthCheck())).toBe('HTTP/1.1 200 OK');
  expect(await check(lintel, proxyV1('203.0.113.9'))).toBe('HTTP/1.1 200 OK');
  expect(await check(lintel)).toBe('HTTP/1.1 200 OK');
  expect(await check(lintel, 'PROXY nonsense\r\n')).toBe('');
});

test('from any other peer, a PROXY header is a malformed request', async () => {
  await using lintel = await startTrusting(['127.0.0.2']);

  expect(await check(lintel, proxyV2HealthCheck())).toBe('HTTP/1.1 400 Bad Request');
  expect(await check(lintel)).toBe('HTTP/1.1 200 OK');
});

test('a request may arrive after its PROXY header, and a stalled header is closed at shutdown', async () => {
  await using lintel = await startTrusting(['127.0.0.1']);
  const port = lintel.internalPort;
  const late = dial(PLAIN, { port, preamble: proxyV2HealthCheck() });
  const stalled = dial(PLAIN, { port, preamble: proxyV2HealthCheck().subarray(0, 5) });
  const closed = once(stalled.resume(), 'close');

  // Connections are read in order, so both preambles have been read once this check returns.
  await check(lintel);
  late.write(REQUEST);
  expect(`${await once(late, 'data')}`).toMatch(/^HTTP\/1.1 200/);

  await lintel.stop();
  await closed;
});
