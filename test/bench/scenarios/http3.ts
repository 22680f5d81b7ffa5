import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildAddons } from '../../http3/addon.ts';
import { HTTP3 } from '../../support/lintel.ts';
import { startProxies } from '../peers.ts';
import { cpuMicroseconds } from '../process-stats.ts';
import { interleave, printComparison } from '../report.ts';
import { HOST, LARGE_BYTES, LOAD_CORE } from '../rig.ts';
import { REQUEST_COLUMNS } from './requests.ts';

const H3LOAD = join(import.meta.dirname, '../h3load.ts');

/** 64 requests in flight, as over HTTP/2. */
const PAGES = { path: '/small', bodyBytes: 1024, connections: 8, streams: 8 };
const DOWNLOAD = { path: '/large', bodyBytes: LARGE_BYTES, connections: 1, streams: 1 };

const DOWNLOAD_COLUMNS = { megabytesPerSec: 'MB a second', cpuPerMegabyte: 'CPU per MB, µs' };

/** Compares HTTP/3 with Caddy, which is the only peer whose Debian build supports it. */
export async function http3(rig) {
  buildAddons();
  const proxies = await startProxies(rig, {
    only: ['caddy', 'current-caddy'],
    edge: { connectors: [HTTP3] },
  });
  const measure = (load) => interleave(rig, proxies, (proxy) => h3load(rig, proxy, load));

  printComparison('HTTP/3, 1 KB', await measure(PAGES), REQUEST_COLUMNS);
  printComparison('HTTP/3, one download of 100 MB', await measure(DOWNLOAD), DOWNLOAD_COLUMNS);
}

/** Runs h3load once against one proxy. Throws unless every response was a complete 200. */
async function h3load(rig, { name, pid, port, ports }, load) {
  const ca = readFileSync(rig.folder.file('ca.pem'), 'utf8');
  const target = { host: HOST, port: ports?.http3[0] ?? port, ca };
  const job = JSON.stringify({ ...load, target, seconds: rig.seconds });

  const cpuBefore = cpuMicroseconds(pid);
  const program = rig.spawn(LOAD_CORE, process.execPath, [H3LOAD, job]);
  const { code } = await program.exited;
  const cpu = cpuMicroseconds(pid) - cpuBefore;

  const { requests, bytes, elapsedSec, p99Ms } = code === 0 ? JSON.parse(program.stdout) : {};
  if (!requests || bytes !== requests * load.bodyBytes) {
    throw new Error(`Requests to ${name} failed:\n${program.output}`);
  }

  return {
    cpuPerRequest: cpu / requests,
    requestsPerSec: requests / elapsedSec,
    p99Ms,
    megabytesPerSec: bytes / 1e6 / elapsedSec,
    cpuPerMegabyte: cpu / (bytes / 1e6),
  };
}
