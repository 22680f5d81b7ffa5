import { availableParallelism } from 'node:os';
import { expect, test } from 'vitest';
import { processTree } from '../bench/process-stats.ts';
import { TLS } from '../support/client.ts';
import { resumesAt, sessionFrom, startFleet } from './fleet.ts';

const workersOf = (edge) => processTree(edge.program.pid).slice(1);

/** Runs `act` once for each worker, with the others frozen so that they accept nothing. */
async function onEachWorker(edge, act) {
  const results = [];

  for (const pid of workersOf(edge)) {
    const others = workersOf(edge).filter((other) => other !== pid);
    for (const other of others) process.kill(other, 'SIGSTOP');

    try {
      results.push(await act());
    } finally {
      for (const other of others) process.kill(other, 'SIGCONT');
    }
  }
  return results;
}

test('by default there is a worker for each core', async () => {
  const edge = await (await startFleet(undefined, { workers: undefined })).addEdge();
  expect(await edge.metric('lintel_workers')).toBe(availableParallelism());
});

test('workers share look-ups and TLS sessions without Redis, and /metrics is their sum', async () => {
  const { addEdge, fetchCounts } = await startFleet(undefined, {
    workers: 3,
    lookups: { configTtlSec: 600 },
  });
  const edge = await addEdge();
  const session = await sessionFrom(edge);

  expect(await onEachWorker(edge, () => edge.text())).toEqual(['a', 'a', 'a']);
  expect(await onEachWorker(edge, () => resumesAt(edge, session))).toEqual([true, true, true]);
  expect(fetchCounts()).toEqual([1, 1]);
  await expect.poll(() => edge.metric('lintel_http_requests_total')).toBe(3);
});

test('workers that die are replaced, serve without the control plane, and lose no counts', async () => {
  const { controlPlane, addEdge } = await startFleet(undefined, {
    workers: 2,
    lookups: { configTtlSec: 0.01 },
  });
  const edge = await addEdge();
  await edge.text('a.test', TLS);
  await expect.poll(() => edge.metric('lintel_http_requests_total')).toBe(1);

  controlPlane.close();
  for (const pid of workersOf(edge)) process.kill(pid, 'SIGKILL');
  await expect.poll(() => edge.metric('lintel_worker_restarts_total')).toBe(2);
  await expect.poll(() => edge.metric('lintel_workers')).toBe(2);

  expect(await onEachWorker(edge, () => edge.text())).toEqual(['a', 'a']);
  await expect.poll(() => edge.metric('lintel_http_requests_total')).toBe(3);
});

test('workers do not outlive a primary that is killed', async () => {
  const edge = await (await startFleet(undefined, { workers: 2 })).addEdge();
  await edge.program.stop('SIGKILL');

  await expect(edge.text()).rejects.toThrow('ECONNREFUSED');
});
