import { readFileSync, rmSync } from 'node:fs';
import { cpuMicroseconds } from './process-stats.ts';
import { percentile } from './report.ts';
import { HOST, LOAD_CORE } from './rig.ts';

/** h2load arguments that keep 64 requests in flight over each protocol. */
export const LOADS = {
  'HTTP/1.1': ['--h1', '-c', '64'],
  'HTTP/2': ['-c', '8', '-m', '8'],
};

/** Runs h2load once against one proxy. Throws unless every response was a 2xx. */
export async function h2load(rig, { name, port, pid }, args, path = '/small') {
  const log = rig.folder.file('h2load.log');
  rmSync(log, { force: true });

  const cpuBefore = cpuMicroseconds(pid);
  const target = [`--connect-to=127.0.0.1:${port}`, `https://${HOST}:${port}${path}`];
  const program = rig.spawn(LOAD_CORE, 'h2load', [...args, `--log-file=${log}`, ...target]);
  await program.exited;
  const cpu = cpuMicroseconds(pid) - cpuBefore;

  const rows = readFileSync(log, 'utf8')
    .trim()
    .split('\n')
    .map((line) => line.split('\t'));
  // Check the summary, because the log has no status for a response that began during the warm-up.
  if (!/ 0 failed, 0 errored.*\n.* 0 3xx, 0 4xx, 0 5xx/.test(program.stdout)) {
    throw new Error(`Requests to ${name} failed:\n${program.output}`);
  }

  const durationsMs = rows.map(([, , microseconds]) => Number(microseconds) / 1000);
  return {
    cpuPerRequest: cpu / rows.length,
    requestsPerSec: Number(/([\d.]+) req\/s/.exec(program.stdout)[1]),
    p99Ms: percentile(durationsMs, 0.99),
  };
}
