import { startControlPlane, startEdge } from '../lintel.ts';
import { cpuMicroseconds } from '../process-stats.ts';
import { inParallel, openConnection } from '../raw-client.ts';
import { interleave, printComparison } from '../report.ts';

const DOMAINS = 5000;
const CONNECTIONS = 64;
const nameOf = (index) => `domain-${index}.test`;

/** Compares the same plain HTTP/1.1 load on one domain and spread over 5,000 warm domains. */
export async function manyDomains(rig) {
  const controlPlane = await startControlPlane(rig);
  const config = { origin: `http://127.0.0.1:${rig.originPort}`, httpsRedirect: false };
  await inParallel(DOMAINS, 16, (index) => controlPlane.addDomain({ name: nameOf(index), config }));

  const edge = await startEdge(rig, controlPlane);
  const free = await Promise.all(
    Array.from({ length: CONNECTIONS }, async () =>
      rig.stack.use(await openConnection(edge.httpPort)),
    ),
  );
  const requests = 10_000 * rig.seconds;
  const spreads = [
    { name: '5,000 domains', count: DOMAINS },
    { name: 'one domain', count: 1 },
  ];

  const results = await interleave(rig, spreads, async ({ count }) => {
    const before = cpuMicroseconds(edge.pid);
    await inParallel(requests, CONNECTIONS, async (index) => {
      const connection = free.pop();
      await connection.get(nameOf(index % count), '/small');
      free.push(connection);
    });
    return { cpuPerRequest: (cpuMicroseconds(edge.pid) - before) / requests };
  });
  printComparison('Many warm domains', results, { cpuPerRequest: 'CPU per request, µs' });
}
