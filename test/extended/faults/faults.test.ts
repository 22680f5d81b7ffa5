import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { processTree } from '../../bench/process-stats.ts';
import { createClient, dial, TLS } from '../../support/client.ts';
import { startOrigin } from '../../support/origin.ts';
import { needsPostgres } from '../../support/postgres.ts';
import { needs } from '../../support/tools.ts';
import { startCluster } from './cluster.ts';
import { describeRequest, Load } from './load.ts';

needs('redis-server', 'haproxy');
needsPostgres();

/** How long each fault lasts. `npm run drill` makes it longer than every timeout and TTL. */
const FAULT_MS = Number(process.env.DRILL_FAULT_SEC ?? 2) * 1000;
const TENANTS = ['red', 'green', 'blue'];

async function serialAt(target) {
  const socket = dial(TLS, target);
  await once(socket, 'secureConnect');

  const { serialNumber } = socket.getPeerX509Certificate();
  socket.destroy();
  return serialNumber;
}

test('under steady load, each component fails in turn, and only its own connections are affected', async () => {
  await using stack = new AsyncDisposableStack();
  const cluster = await startCluster(stack);
  const origin = await startOrigin(describeRequest);
  const { ca } = cluster.controlPlanes[0];
  const targetFor = (host) => ({ host, port: cluster.port, ca });

  const sites = TENANTS.flatMap((tenant) =>
    [1, 2, 3, 4].map((number) => ({ tenant, name: `${tenant}-${number}.test` })),
  );
  for (const id of TENANTS) {
    await cluster.controlPlanes[0].api('POST', '/v1/tenants', {
      id,
      origin: `${origin.url}/${id}`,
    });
  }
  for (const site of sites) await cluster.controlPlanes[0].addDomain(site);

  const load = new Load(cluster, sites, ca);
  stack.defer(() => load.stop());
  const kills = [];

  /**
   * Records a kill, so that the failures that it causes are excused. A connection with no response
   * yet does not know its worker, so it is matched by time.
   */
  async function killing(workers, kill) {
    const startedAtMs = performance.now();
    await kill();
    kills.push({ workers, startedAtMs, endedAtMs: performance.now() });
  }
  const isExcused = ({ worker, openedAtMs, failedAtMs }) =>
    kills.some(({ workers, startedAtMs, endedAtMs }) =>
      worker ? workers.includes(worker) : openedAtMs <= endedAtMs && failedAtMs >= startedAtMs,
    );
  // Each fault waits for Redis to be refilled, because a name that no tier holds cannot be served
  // while the database is down.
  async function countSitesInRedis() {
    const keys = await cluster.redis.cli('keys', '*certificate:*');
    return sites.filter(({ name }) => keys.includes(name)).length;
  }
  const workersOf = (edge) => processTree(edge.program.pid).slice(1);

  const controlPlaneFault = (index) => [
    () => cluster.controlPlanes[index].program.stop('SIGKILL'),
    () => cluster.startControlPlane(index),
  ];
  const faults = {
    'a worker is killed': [
      () => {
        const [pid] = workersOf(cluster.edges[0]);
        return killing([pid], async () => {
          process.kill(pid, 'SIGKILL');
          await expect.poll(() => workersOf(cluster.edges[0])).not.toContain(pid);
        });
      },
    ],
    'an edge is killed': [
      () => killing(workersOf(cluster.edges[1]), () => cluster.edges[1].program.stop('SIGKILL')),
      () => cluster.startEdge(1),
    ],
    'Redis is killed': [() => cluster.redis.stop(), () => cluster.restartRedis()],
    'PostgreSQL is killed': [() => cluster.postgres.kill(), () => cluster.postgres.restart()],
    'one control plane is killed': controlPlaneFault(0),
    'the other control plane is killed': controlPlaneFault(1),
    'Redis freezes': [() => cluster.redis.freeze(), () => cluster.redis.thaw()],
    'the edges restart one by one': [
      async () => {
        for (const index of [0, 1, 2]) {
          await cluster.edges[index].stop();
          await cluster.startEdge(index);
        }
      },
    ],
    'certificates are renewed': [
      async () => {
        for (const { name } of sites) {
          const before = await serialAt(targetFor(name));
          expect(
            (await cluster.controlPlanes[0].api('POST', `/v1/domains/${name}/certificate`)).status,
          ).toBe(202);
          await expect.poll(() => serialAt(targetFor(name)), { interval: 100 }).not.toBe(before);
        }
      },
    ],
  };

  await expect.poll(() => load.succeeded).toBeGreaterThan(200);
  const report = {};

  for (const [phase, [cause, recover]] of Object.entries(faults)) {
    const before = load.succeeded;
    load.phase = phase;

    await cause();
    await sleep(FAULT_MS);
    await recover?.();
    await cluster.waitUntilHealthy();
    await expect.poll(countSitesInRedis, { interval: 200 }).toBe(sites.length);

    report[phase] = {
      succeeded: load.succeeded - before,
      failed: load.failures.filter((each) => each.phase === phase).length,
    };
    expect(report[phase].succeeded).toBeGreaterThan(0);
  }
  await load.stop();
  console.table(report);
  console.log(`${load.acknowledged.length} writes were acknowledged`);

  expect(load.wrongResponses).toEqual([]);
  expect(load.failures.filter((failure) => !isExcused(failure))).toEqual([]);

  expect(load.acknowledged.length).toBeGreaterThan(10);
  for (const name of load.acknowledged) {
    expect((await createClient(TLS, targetFor(name)).fetch()).text).toBe(`/red/ red ${name}`);
  }
});
