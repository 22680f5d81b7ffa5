import { setTimeout as sleep } from 'node:timers/promises';
import { startControlPlane, startEdge } from '../lintel.ts';
import { residentMegabytes } from '../process-stats.ts';
import { format, printTable } from '../report.ts';
import { HOST, HUGE_BYTES, LOAD_CORE } from '../rig.ts';

/**
 * Measures an edge's memory while it sends 1 GB to a client that is much slower than the origin.
 */
export async function slowReader(rig) {
  const controlPlane = await startControlPlane(rig);
  const rows = [];

  for (const protocol of ['--http1.1', '--http2']) {
    const { port, pid } = await startEdge(rig, controlPlane);
    const samples = [residentMegabytes(pid)];
    const options = [
      '-sS',
      protocol,
      '--limit-rate',
      '50M',
      '-o',
      '/dev/null',
      '-w',
      '%{size_download}',
    ];
    const curl = rig.spawn(LOAD_CORE, 'curl', [
      ...options,
      '--cacert',
      controlPlane.caFile,
      `https://${HOST}:${port}/huge`,
    ]);

    while (curl.isRunning) samples.push(await sleep(100).then(() => residentMegabytes(pid)));
    if (Number(curl.stdout) !== HUGE_BYTES) throw new Error(`The download failed: ${curl.output}`);

    const peakUpTo = (share) =>
      format(Math.max(...samples.slice(0, Math.ceil(samples.length * share))));
    rows.push([protocol.slice(2), format(samples[0]), peakUpTo(0.25), peakUpTo(0.5), peakUpTo(1)]);
  }

  printTable('1 GB to a reader of 50 MB/s: peak resident MB', [
    ['', 'Before', 'By 250 MB', 'By 500 MB', 'By 1 GB'],
    ...rows,
  ]);
}
