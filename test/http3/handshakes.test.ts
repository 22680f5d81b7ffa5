import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { startHttp3Edge } from './edge.ts';
import { sendDatagrams, startNat } from './nat.ts';
import { needsHttp3 } from './needs-http3.ts';

needsHttp3();

/** Whether a datagram is a Retry packet (RFC 9000 §17.2.5). */
const isRetry = (datagram) => (datagram[0] & 0b1011_0000) === 0b1011_0000;

/**
 * Connects a client that receives only the datagrams for which `isDelivered` is true. Returns once
 * the edge has sent its first datagram.
 */
async function beginHandshake({ port, connect }, isDelivered) {
  const nat = await startNat(
    port,
    (sender, datagram) => sender === 'client' || isDelivered(datagram),
  );
  const client = connect({ port: nat.port });

  expect(client.quic).toBeDefined();
  await expect.poll(() => nat.sent.edge.length).toBeGreaterThan(0);
  return { client, wasRetried: isRetry(nat.sent.edge[0]) };
}

const openConnections = ({ lintel }) => lintel.metric('lintel_open_connections');

test('under load a client must validate its address, and one that cannot holds no connection', async () => {
  const edge = await startHttp3Edge({ connector: { limits: { maxHandshakes: 8 } } });

  const retried = [];
  for (let count = 0; count < 12; count++) {
    retried.push((await beginHandshake(edge, () => false)).wasRetried);
  }
  expect(retried).toEqual([false, false, ...Array(10).fill(true)]);
  expect(await openConnections(edge)).toBe(2);

  const { client, wasRetried } = await beginHandshake(edge, () => true);
  expect([wasRetried, (await client.fetch()).status]).toEqual([true, 200]);
});

test('half-open handshakes are bounded, and established connections do not count', async () => {
  const edge = await startHttp3Edge({ connector: { limits: { maxHandshakes: 4 } } });
  const established = edge.connect();
  await established.fetch();

  for (let count = 0; count < 4; count++) await beginHandshake(edge, isRetry);
  await expect.poll(() => openConnections(edge)).toBe(5);

  await expect(edge.connect().fetch()).rejects.toThrow('refused');
  expect((await established.fetch()).status).toBe(200);
});

test('a handshake that stalls times out, and stops counting towards the limit', async () => {
  const edge = await startHttp3Edge({
    connector: { limits: { maxHandshakes: 1 }, timeouts: { headersSec: 1 } },
  });
  await beginHandshake(edge, isRetry);

  await expect
    .poll(() => edge.lintel.metric('lintel_tls_handshakes_total', { result: 'failed' }))
    .toBe(1);
  await expect.poll(async () => (await edge.connect().fetch()).status).toBe(200);
});

test('connections past the limit are refused', async () => {
  const { connect } = await startHttp3Edge({ connector: { limits: { maxConnections: 1 } } });
  await connect().fetch();

  await expect(connect().fetch()).rejects.toThrow('refused');
});

test('random, corrupted and truncated datagrams affect no connection', async () => {
  const { port, connect } = await startHttp3Edge();
  const nat = await startNat(port);
  const client = connect({ port: nat.port });
  await client.fetch();

  const corrupted = fc
    .tuple(fc.constantFrom(...nat.sent.client), fc.nat(40), fc.nat(255), fc.nat(3000))
    .map(([datagram, index, byte, length]) =>
      Buffer.from(datagram.subarray(0, length)).map((old, at) => (at === index ? byte : old)),
    );
  const noise = fc.uint8Array({ maxLength: 1500, size: 'max' });
  await sendDatagrams(port, [
    ...(await fc.sample(fc.oneof(corrupted, noise), 3000)),
    Buffer.alloc(65_000),
  ]);

  expect((await client.fetch()).status).toBe(200);
  expect((await connect().fetch()).status).toBe(200);
});
