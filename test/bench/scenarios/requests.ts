import { h2load, LOADS } from '../h2load.ts';
import { startProxies } from '../peers.ts';
import { interleave, printComparison } from '../report.ts';

export const REQUEST_COLUMNS = {
  cpuPerRequest: 'CPU per request, µs',
  requestsPerSec: 'Requests a second',
  p99Ms: 'p99, ms',
};

/** Measures each proxy's maximum rate for a 1 KB page. */
export async function requests(rig) {
  const proxies = await startProxies(rig);

  for (const [protocol, load] of Object.entries(LOADS)) {
    const results = await interleave(rig, proxies, (proxy) =>
      h2load(rig, proxy, [...load, '-D', `${rig.seconds}`]),
    );
    printComparison(`${protocol} over TLS, 1 KB`, results, REQUEST_COLUMNS);
  }
}
