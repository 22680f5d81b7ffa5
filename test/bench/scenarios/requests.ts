import { h2load, LOADS } from '../h2load.ts';
import { startProxies } from '../peers.ts';
import { interleave, printComparison } from '../report.ts';

export const REQUEST_COLUMNS = {
  cpuPerRequest: 'CPU per request, µs',
  requestsPerSec: 'Requests a second',
  p99Ms: 'p99, ms',
};

/** A 1 KB page, as fast as each proxy will go. */
export async function requests(rig) {
  const proxies = await startProxies(rig);

  for (const [protocol, load] of Object.entries(LOADS)) {
    const results = await interleave(rig, proxies, (proxy) =>
      h2load(rig, proxy, [...load, '-D', `${rig.seconds}`]),
    );
    printComparison(`${protocol} over TLS, 1 KB`, results, REQUEST_COLUMNS);
  }
}
