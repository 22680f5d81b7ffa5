import { h2load, LOADS } from '../h2load.ts';
import { startProxies } from '../peers.ts';
import { format, interleave, median, printComparison } from '../report.ts';

/** Measures p99 latency at a rate that every proxy can sustain: half of Caddy's maximum. */
export async function latency(rig) {
  const proxies = await startProxies(rig);
  const caddy = proxies.find(({ name }) => name === 'caddy');

  for (const [protocol, load] of Object.entries(LOADS)) {
    const args = [...load, '-D', `${rig.seconds}`];
    const top = await interleave({ ...rig, rounds: 3 }, [caddy], (proxy) =>
      h2load(rig, proxy, args),
    );
    const rate = median(top.get('caddy').map(({ requestsPerSec }) => requestsPerSec)) / 2;

    // The first half second, in which every client performs its handshake, is not counted.
    const paced = [
      ...args,
      '--warm-up-time',
      '500ms',
      '--rps',
      `${rate / Number(load[load.indexOf('-c') + 1])}`,
    ];
    const results = await interleave(rig, proxies, (proxy) => h2load(rig, proxy, paced));
    printComparison(`${protocol} at ${format(rate)} requests a second`, results, {
      p99Ms: 'p99, ms',
    });
  }
}
