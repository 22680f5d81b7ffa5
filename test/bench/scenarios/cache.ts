import { freePort } from '../../support/scratch.ts';
import { h2load, LOADS } from '../h2load.ts';
import { startControlPlane, startEdge } from '../lintel.ts';
import { interleave, printComparison } from '../report.ts';
import { HOST, LOAD_CORE } from '../rig.ts';
import { REQUEST_COLUMNS } from './requests.ts';

/**
 * Converts `--seconds` to a number of requests. Runs are not timed, because h2load never ends a
 * timed run if a handshake outlasts it.
 */
const REQUESTS_PER_SEC = 10_000;

/** Compares a 1 KB cache hit from memory with the same page proxied by the same edge. */
export async function cache(rig) {
  rig.write('www/cached', 'x'.repeat(1024));
  const port = await freePort();
  const server = `open_file_cache max=16; default_type text/plain;
    server { listen 127.0.0.1:${port} backlog=4096; root www; expires 1h; }`;
  await rig.spawnNginx(LOAD_CORE, 'cacheable', server).waitForPort(port);

  const proxy = { origins: [{ url: `http://127.0.0.1:${port}` }] };
  const controlPlane = await startControlPlane(rig);
  await controlPlane.api('PUT', `/v1/domains/${HOST}/config`, {
    routes: [{ match: { prefix: '/cached' }, proxy, cache: true }, { proxy }],
  });

  const edge = await startEdge(rig, controlPlane);
  const subjects = [
    { name: 'memory hit', path: '/cached' },
    { name: 'proxied', path: '/small' },
  ];

  for (const [protocol, load] of Object.entries(LOADS)) {
    const results = await interleave(rig, subjects, ({ path }) =>
      h2load(rig, edge, [...load, '-n', `${rig.seconds * REQUESTS_PER_SEC}`], path),
    );
    printComparison(`${protocol} over TLS, 1 KB`, results, REQUEST_COLUMNS);
  }

  const misses = await edge.metric('lintel_cache_requests_total', { result: 'miss' });
  if (misses !== 1) throw new Error(`The cached page was fetched ${misses} times`);
}
