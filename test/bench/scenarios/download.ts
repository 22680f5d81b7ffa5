import { h2load } from '../h2load.ts';
import { startProxies } from '../peers.ts';
import { interleave, printComparison } from '../report.ts';
import { LARGE_BYTES } from '../rig.ts';

/** Measures three downloads of 100 MB on one connection. */
export async function download(rig) {
  const proxies = await startProxies(rig);

  for (const [protocol, args] of Object.entries({ 'HTTP/1.1': ['--h1'], 'HTTP/2': [] })) {
    const results = await interleave(rig, proxies, async (proxy) => {
      const { requestsPerSec } = await h2load(rig, proxy, [...args, '-n', '3'], '/large');
      return { megabytesPerSec: (requestsPerSec * LARGE_BYTES) / 1e6 };
    });
    printComparison(`A 100 MB download over ${protocol}`, results, {
      megabytesPerSec: 'MB a second',
    });
  }
}
