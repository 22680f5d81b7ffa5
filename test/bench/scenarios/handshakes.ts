import { h2load } from '../h2load.ts';
import { startProxies } from '../peers.ts';
import { interleave, printComparison } from '../report.ts';

/** Measures 500 new connections a second, each with a full TLS 1.3 handshake and one request. */
export async function handshakes(rig) {
  const count = `${500 * rig.seconds}`;
  const args = ['--h1', '-n', count, '-c', count, '--rate', '10', '--rate-period', '20ms'];
  const results = await interleave(rig, await startProxies(rig), (proxy) =>
    h2load(rig, proxy, args),
  );

  printComparison('Full handshakes', results, { cpuPerRequest: 'CPU per connection, µs' });
}
