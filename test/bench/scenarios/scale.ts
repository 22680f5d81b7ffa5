import { setTimeout as sleep } from 'node:timers/promises';
import { BIN } from '../../support/lintel.ts';
import { startPostgres } from '../../support/postgres.ts';
import { startRedis } from '../../support/redis.ts';
import { startControlPlane, startEdge } from '../lintel.ts';
import { inParallel, openConnection } from '../raw-client.ts';
import { format, median, printTable } from '../report.ts';
import { PROXY_CORE } from '../rig.ts';

const SAMPLES = 200;
/** The first names of each size, which warm the code up and are not timed. */
const WARM_UP = 300;

/** In no order, as real names come. */
const nameOf = (index) => `www.${(Math.imul(index + 1, 0x9e3779b1) >>> 0).toString(36)}.example`;

async function importNames(rig, controlPlane, from, to) {
  const rows = Array.from(
    { length: to - from },
    (_, index) => `${nameOf(from + index)},http://127.0.0.1:${rig.originPort}\n`,
  );
  const file = rig.write('domains.csv', `name,origin\n${rows.join('')}`);
  const env = { LINTEL_API_URL: controlPlane.url, LINTEL_API_TOKEN: controlPlane.adminToken };

  const command = rig.spawn(PROXY_CORE, process.execPath, [BIN, 'domains', 'import', file], env);
  if ((await command.exited).code !== 0) {
    throw new Error(`The import failed: ${command.output.slice(0, 1000)}`);
  }
}

async function timed(act) {
  const startMs = performance.now();
  await act();
  return performance.now() - startMs;
}

async function medianMs(items, act) {
  const times = [];
  for (const item of items) times.push(await timed(() => act(item)));
  return median(times);
}

/** Start-up, cold names and API calls, as one installation grows through `--sizes`. */
export async function scale(rig) {
  const postgres = rig.database === 'postgres' && rig.stack.use(await startPostgres());
  const controlPlane = await startControlPlane(rig, postgres ? { database: postgres.url } : {});
  const rows = [];
  let count = 0;

  for (const size of rig.sizes) {
    await importNames(rig, controlPlane, count, size);
    count = size;

    const names = Array.from({ length: WARM_UP + SAMPLES }, (_, index) =>
      nameOf(Math.floor((index * size) / (WARM_UP + SAMPLES))),
    );
    // So that a cold name waits for the look-up alone, and not for its certificate to be signed.
    const token = { token: controlPlane.edgeToken };
    await inParallel(names.length, 4, (index) =>
      controlPlane.api('GET', `/domains/${names[index]}/cert`, undefined, token),
    );
    await sleep(1000);

    rows.push(
      [
        size,
        ...(await measureEdges(rig, controlPlane, names)),
        ...(await measureApi(controlPlane, names)),
      ].map(format),
    );
  }

  printTable(`Growing, on ${rig.database}: medians in ms`, [
    [
      'Domains',
      'Edge ready',
      'Warm name',
      'Cold, from the control plane',
      'Cold, from Redis',
      'Read one',
      'A page of 100',
      'Search',
      'Due orders',
    ],
    ...rows,
  ]);
}

/** A name's time runs from connecting, through the handshake, to the end of its first response. */
async function measureEdges(rig, controlPlane, names) {
  await using redis = await startRedis();
  const settings = { redis: { url: redis.url }, edge: { lookups: { configTtlSec: 300 } } };
  const readyMs = [];
  const edges = [];
  for (const _ of [1, 2, 3]) {
    readyMs.push(await timed(async () => edges.push(await startEdge(rig, controlPlane, settings))));
  }

  async function visitAll({ port }) {
    const visit = async (name) => {
      using connection = await openConnection(port, name);
      await connection.get(name, '/small');
    };
    await medianMs(names.slice(0, WARM_UP), visit);
    return medianMs(names.slice(WARM_UP), visit);
  }

  const [fromControlPlane, fromRedis, warm] = [
    await visitAll(edges[0]),
    await visitAll(edges[1]),
    await visitAll(edges[1]),
  ];
  for (const edge of edges) await edge.stop();
  return [median(readyMs), warm, fromControlPlane, fromRedis];
}

async function measureApi(controlPlane, names) {
  const get = async (path) => {
    const { status, body } = await controlPlane.api('GET', path);
    if (status !== 200) throw new Error(`${path} gave ${status}`);
    return body;
  };
  const some = names.slice(-30);
  let cursor = '';

  return [
    await medianMs(names.slice(-SAMPLES), (name) => get(`/v1/domains/${name}`)),
    await medianMs(some, async () => {
      cursor = `cursor=${(await get(`/v1/domains?${cursor}`)).nextCursor}`;
    }),
    await medianMs(some, (name) => get(`/v1/domains?q=${name}`)),
    // A scrape reads the same index of due orders as the renewal scan.
    await medianMs(some, async () => (await fetch(`${controlPlane.url}/metrics`)).text()),
  ];
}
