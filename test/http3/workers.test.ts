import { randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import { processTree } from '../bench/process-stats.ts';
import { sha256 } from '../support/origin.ts';
import { startHttp3Edge } from './edge.ts';
import { startNat } from './nat.ts';
import { needsHttp3 } from './needs-http3.ts';

needsHttp3();

const WORKERS = 3;
const mirror = (request, response) => request.pipe(response);

/** The connection ID in a short header begins with its worker's slot. */
const workerOf = (nat) => nat.sent.client.findLast(([first]) => first < 0x80).readUInt16BE(1);

/** The kernel picks a worker by the client's port, so this connects until each has been picked. */
async function connectToEachWorker({ port, connect }) {
  const clients = new Map();

  for (let attempt = 0; attempt < 100 && clients.size < WORKERS; attempt++) {
    const nat = await startNat(port);
    const client = connect({ port: nat.port });

    await client.fetch();
    clients.set(workerOf(nat), { client, nat });
  }

  expect([...clients.keys()].sort()).toEqual([0, 1, 2]);
  return [...clients.values()];
}

test('workers share one port, and a connection survives a NAT rebinding to any of them', async () => {
  const edge = await startHttp3Edge({ handler: mirror, workers: WORKERS });
  const body = randomBytes(300_000);

  for (const { client, nat } of await connectToEachWorker(edge)) {
    for (let round = 0; round < 6; round++) {
      await nat.rebind();
      expect(sha256((await client.fetch('/', { body })).body)).toBe(sha256(body));
    }
  }
});

test('when a worker dies its replacement resets its connections, and other connections continue', async () => {
  const edge = await startHttp3Edge({ workers: WORKERS });
  const clients = await connectToEachWorker(edge);

  process.kill(processTree(edge.lintel.program.pid)[1], 'SIGKILL');
  await expect.poll(() => edge.lintel.metric('lintel_worker_restarts_total')).toBe(1);
  await expect.poll(() => edge.lintel.metric('lintel_workers')).toBe(WORKERS);

  const outcomes = clients.map(({ client }) =>
    client.fetch().then(
      ({ status }) => status,
      ({ message }) => message,
    ),
  );
  expect((await Promise.all(outcomes)).sort()).toEqual([200, 200, 'reset by peer']);
});

test("a second node cannot bind the first one's port", async () => {
  const { port } = await startHttp3Edge({ workers: 2 });

  await expect(startHttp3Edge({ workers: 2, connector: { port } })).rejects.toThrow(
    'the port is already in use',
  );
});
