import { startRedis } from '../../support/redis.ts';
import { startControlPlane, startEdge } from '../lintel.ts';
import { openConnection } from '../raw-client.ts';
import { format, median, percentile, printTable } from '../report.ts';

const CHANGES = 300;
const MAX_WAIT_MS = 10_000;
const siteWithBody = (body) => ({ httpsRedirect: false, routes: [{ respond: { body } }] });

/**
 * Measures the time from the start of an API call until three edges on one Redis serve its change.
 */
export async function changes(rig) {
  const redis = { url: rig.stack.use(await startRedis()).url };
  const controlPlane = await startControlPlane(rig);
  await controlPlane.addDomain({ name: 'a.test', config: siteWithBody('first') });

  const connections = [];
  for (const _ of [1, 2, 3]) {
    const edge = await startEdge(rig, controlPlane, { redis });
    connections.push(rig.stack.use(await openConnection(edge.httpPort)));
  }

  const delays = [];
  for (let count = 0; count < CHANGES; count++) {
    const startMs = performance.now();
    await controlPlane.api('PUT', '/v1/domains/a.test/config', siteWithBody(`${count}`));

    await Promise.all(
      connections.map(async (connection) => {
        while ((await connection.get('a.test', '/')) !== `${count}`) {
          if (performance.now() - startMs > MAX_WAIT_MS) throw new Error('A change never arrived');
        }
      }),
    );
    delays.push(performance.now() - startMs);
  }

  printTable(`${CHANGES} changes reaching three edges`, [
    ['Median, ms', 'p99, ms', 'Slowest, ms'],
    [median(delays), percentile(delays, 0.99), Math.max(...delays)].map(format),
  ]);
}
