import { readFileSync, rmSync } from 'node:fs';
import { percentile } from './report.ts';
import { HOST, LOAD_CORE } from './rig.ts';
import { cpuMicroseconds } from './usage.ts';

/** 64 requests in flight, either way. */
export const LOADS = {
  'HTTP/1.1': ['--h1', '-c', '64'],
  'HTTP/2': ['-c', '8', '-m', '8'],
};

/** One run against one proxy. It throws unless every request was answered with 2xx. */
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
  // Not by the log, which has no status for an answer that began during the warm-up.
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
