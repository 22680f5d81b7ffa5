import { get } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { BIN } from '../../support/lintel.ts';
import { startControlPlane, startEdge } from '../lintel.ts';
import { cpuMicroseconds, residentMegabytes } from '../process-stats.ts';
import { format, median, percentile, printTable } from '../report.ts';
import { PROXY_CORE } from '../rig.ts';

const ROWS = 100_000;
const IDLE_LOOKUPS = 200;
const PAUSE_MS = 20;

/** Measures `lintel domains import`, while an edge serves names that each need a look-up. */
export async function importRows(rig) {
  const controlPlane = await startControlPlane(rig);
  const edge = await startEdge(rig, controlPlane);
  const { pid } = controlPlane.program;
  await controlPlane.addDomain({
    name: '*.cold.localhost',
    config: { httpsRedirect: false, routes: [{ respond: { body: 'ok' } }] },
  });

  const rows = Array.from(
    { length: ROWS },
    (_, n) => `www.${nameOf(n)}.example,http://127.0.0.1:${rig.originPort}\n`,
  );
  const file = rig.write('domains.csv', `name,origin\n${rows.join('')}`);
  const env = { LINTEL_API_URL: controlPlane.url, LINTEL_API_TOKEN: controlPlane.adminToken };

  let lookupCount = 0;
  async function timeLookups(shouldContinue) {
    const sample = { timesMs: [], failures: 0, megabytes: 0 };

    do {
      const host = `n${++lookupCount}.cold.localhost`;
      const startMs = performance.now();
      const status = await statusOf(edge.httpPort, host);

      sample.timesMs.push(performance.now() - startMs);
      if (status !== 200) sample.failures += 1;
      sample.megabytes = Math.max(sample.megabytes, residentMegabytes(pid));
      await sleep(PAUSE_MS);
    } while (shouldContinue());
    return sample;
  }

  async function run(flags, expected) {
    const [startMs, cpuBefore] = [performance.now(), cpuMicroseconds(pid)];
    const args = [BIN, 'domains', 'import', file, '--json', ...flags];
    const command = rig.spawn(PROXY_CORE, process.execPath, args, env);
    const sample = await timeLookups(() => command.isRunning);

    const isComplete = command.stdout && JSON.parse(command.stdout)[expected] === ROWS;
    if (!isComplete) throw new Error(`The import failed: ${command.output.slice(0, 1000)}`);

    const seconds = [(performance.now() - startMs) / 1e3, (cpuMicroseconds(pid) - cpuBefore) / 1e6];
    return [...seconds.map(format), ...toCells(sample)];
  }

  printTable(`Importing ${format(ROWS)} rows: the control plane, and an edge's cold look-ups`, [
    [
      '',
      'Seconds',
      'CPU seconds',
      'Peak MB',
      'Look-ups',
      'Failed',
      'Median ms',
      'p99 ms',
      'Max ms',
    ],
    ['idle', '', '', ...toCells(await timeLookups(() => lookupCount < IDLE_LOOKUPS))],
    ['dry run', ...(await run(['--dry-run'], 'created'))],
    ['import', ...(await run([], 'created'))],
    ['again', ...(await run([], 'unchanged'))],
  ]);
}

/** Generates names in pseudo-random order, as real names arrive. That is harder on the indexes. */
const nameOf = (n) => (Math.imul(n + 1, 0x9e3779b1) >>> 0).toString(36);

function statusOf(port, host) {
  return new Promise((resolve, reject) => {
    const options = { host: '127.0.0.1', port, headers: { host } };
    get(options, (response) => resolve(response.resume().statusCode)).on('error', reject);
  });
}

function toCells({ timesMs, failures, megabytes }) {
  const spread = [median(timesMs), percentile(timesMs, 0.99), percentile(timesMs, 1)];
  return [megabytes, timesMs.length, failures, ...spread].map(format);
}
