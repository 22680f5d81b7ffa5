import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { expect } from 'vitest';
import { startBalancer } from '../../support/haproxy.ts';
import { HTTPS, startEdge, startLintel } from '../../support/lintel.ts';
import { startPostgres } from '../../support/postgres.ts';
import { startRedis } from '../../support/redis.ts';
import { freePort } from '../../support/scratch.ts';

const TOKENS = { adminToken: 'drill-admin-token', edgeToken: 'drill-edge-token' };

const newTargets = (count) =>
  Promise.all(
    Array.from({ length: count }, async () => ({
      port: await freePort(),
      checkPort: await freePort(),
    })),
  );

/** Starts three edges behind HAProxy, two control planes behind another, Redis and PostgreSQL. */
export async function startCluster(stack) {
  const encryptionKey = randomBytes(32).toString('base64');
  const [controlPlaneTargets, edgeTargets] = [await newTargets(2), await newTargets(3)];
  const api = stack.use(
    await startBalancer(
      controlPlaneTargets.map(({ port }) => ({ port, checkPort: port })),
      { sendsProxy: false },
    ),
  );

  const cluster = {
    postgres: stack.use(await startPostgres()),
    redis: stack.use(await startRedis()),
    port: stack.use(await startBalancer(edgeTargets)).port,
    controlPlanes: [],
    edges: [],

    async startControlPlane(index) {
      const controlPlane = {
        ...TOKENS,
        port: controlPlaneTargets[index].port,
        database: cluster.postgres.url,
      };
      cluster.controlPlanes[index] = stack.use(
        await startLintel({ encryptionKey, controlPlane }, { command: 'control-plane' }),
      );
    },

    async startEdge(index) {
      const { port, checkPort } = edgeTargets[index];
      const edge = {
        workers: 2,
        connectors: [{ ...HTTPS, port, proxyProtocol: { from: ['127.0.0.1'] } }],
        internal: { host: '127.0.0.1', port: checkPort },
        // The TTLs are short, so that look-ups continue during every fault.
        lookups: { configTtlSec: 1, certificateTtlSec: 1 },
        shutdown: { sleepSec: 1.5, timeoutSec: 30 },
        plugins: [{ module: join(import.meta.dirname, 'worker-header-plugin.ts') }],
      };
      const controlPlane = { url: `http://127.0.0.1:${api.port}`, ...TOKENS };
      cluster.edges[index] = stack.use(
        await startEdge(controlPlane, { encryptionKey, redis: { url: cluster.redis.url }, edge }),
      );
    },

    async restartRedis() {
      cluster.redis = stack.use(await startRedis({ port: cluster.redis.port }));
    },

    /** Calls the API through the balancer. Returns the status, or 0 if there is no response. */
    call: (method, path, body) =>
      fetch(`http://127.0.0.1:${api.port}${path}`, {
        method,
        headers: { authorization: `Bearer ${TOKENS.adminToken}` },
        body: body && JSON.stringify(body),
        signal: AbortSignal.timeout(20_000),
      }).then(
        async (response) => (await response.arrayBuffer()) && response.status,
        () => 0,
      ),

    async waitUntilHealthy() {
      await expect.poll(() => cluster.call('GET', '/v1/domains?limit=1')).toBe(200);

      for (const edge of cluster.edges) {
        const health = () =>
          Promise.all(
            ['workers', 'redis_up', 'change_feed_up'].map((name) => edge.metric(`lintel_${name}`)),
          );
        await expect.poll(health, { interval: 200 }).toEqual([2, 1, 1]);
      }
    },
  };

  await Promise.all([0, 1].map(cluster.startControlPlane));
  await Promise.all([0, 1, 2].map(cluster.startEdge));
  await cluster.waitUntilHealthy();
  return cluster;
}
