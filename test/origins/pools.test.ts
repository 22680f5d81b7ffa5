import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startLintel } from '../support/lintel.ts';
import { respondWith, startOrigin } from '../support/origin.ts';
import { scratchFolder } from '../support/scratch.ts';
import { clientFor, useLintel } from '../support/sites.ts';

const { proxyTo } = useLintel({ edge: { origins: { maxConnections: 10, maxQueued: 5 } } });

/**
 * Starts an origin that holds every request for /hold until `release`, and responds to the rest.
 */
async function startHoldingOrigin() {
  const held = [];
  let isHolding = true;

  const origin = await startOrigin(({ url }, response) => {
    if (url === '/events') {
      response.writeHead(200, { 'Content-Type': 'text/event-stream' }).flushHeaders();
    } else if (url === '/hold' && isHolding) held.push(response);
    else response.end('done');
  });
  const release = () => {
    isHolding = false;
    for (const response of held) response.end('done');
  };

  return Object.assign(origin, { held, release });
}

test('a stuck site fills only its share of a pool and its queue, and its neighbour is served', async () => {
  const origin = await startHoldingOrigin();
  const [stuck, neighbour] = [await proxyTo(origin), await proxyTo(origin)];

  const statuses = [];
  const requests = Array.from({ length: 20 }, async () =>
    statuses.push((await stuck.fetch('/hold')).status),
  );
  await expect.poll(() => [origin.held.length, statuses]).toEqual([8, Array(8).fill(503)]);
  expect((await neighbour.fetch()).text).toBe('done');

  origin.release();
  await Promise.all(requests);
  expect(statuses.slice(8)).toEqual(Array(12).fill(200));
  expect(origin.connections).toBeLessThanOrEqual(10);
});

test('abandoned requests release their permits, in the pool and in the queue', async () => {
  const origin = await startHoldingOrigin();
  const client = await proxyTo(origin);

  for (const round of [1, 2, 3]) {
    const calls = Array.from({ length: 12 }, () => client.open('/hold'));
    await expect.poll(() => origin.held.length).toBeGreaterThanOrEqual(8 * round);
    for (const call of calls.reverse()) call.cancel();
    await expect.poll(() => origin.sockets.size).toBe(0);
  }

  expect((await client.fetch()).text).toBe('done');
});

test('event streams and WebSockets hold no permit', async () => {
  const client = await proxyTo(await startHoldingOrigin());

  for (let count = 0; count < 12; count++) {
    expect((await client.open('/events').response).status).toBe(200);
    expect(await client.webSocket()).toHaveProperty('webSocket');
  }
});

test("traffic follows an origin's DNS name, though the old address stays up", async () => {
  using folder = scratchFolder();
  const old = await startOrigin(respondWith('old'));
  await startOrigin(respondWith('new'), { host: '127.0.0.2', port: old.port });

  writeFileSync(folder.file('address'), '127.0.0.1');
  const env = {
    NODE_OPTIONS: `--import ${join(import.meta.dirname, 'mock-dns-lookup.ts')}`,
    MOVING_NAME_FILE: folder.file('address'),
  };
  await using lintel = await startLintel(
    { edge: { origins: { maxConnectionAgeSec: 0.5 } } },
    { env },
  );
  await lintel.addDomain({ name: 'a.localhost', origin: `http://moving.test:${old.port}` });

  const client = clientFor(lintel, 'a.localhost');
  expect((await client.fetch()).text).toBe('old');

  writeFileSync(folder.file('address'), '127.0.0.2');
  await expect.poll(async () => (await client.fetch()).text).toBe('new');
});
