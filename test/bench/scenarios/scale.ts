import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { startRedis } from '../../support/redis.ts';
import { openInstallation } from '../installation.ts';
import { startEdge } from '../lintel.ts';
import { openConnection } from '../raw-client.ts';
import { format, median, printTable, summarize } from '../report.ts';

const SAMPLES = 200;
/** The first names of each size, which warm the code up and are not timed. */
const WARM_UP = 1000;
const SLOW_SAMPLES = 30;

/** Start-up, cold names and API calls, as one installation grows through `--sizes`. */
export async function scale(rig) {
  const installation = await openInstallation(rig);
  const { controlPlane } = installation;
  const columns = [];

  for (const size of rig.sizes) {
    const names = await installation.growTo(size, WARM_UP + SAMPLES);
    await sleep(3000);

    columns.push({
      'Database, MB': format(await installation.megabytes()),
      ...(await measureEdges(rig, controlPlane, names)),
      ...(await measureApi(controlPlane, names)),
    });
  }

  printTable(`Growing, on ${rig.database}: medians in ms`, [
    ['Domains', ...rig.sizes.map(format)],
    ...Object.keys(columns[0]).map((key) => [key, ...columns.map((column) => column[key])]),
  ]);
}

async function timed(act) {
  const startMs = performance.now();
  await act();
  return performance.now() - startMs;
}

async function medianMs(items, act) {
  const times = [];
  for (const item of items) times.push(await timed(() => act(item)));
  return format(median(times));
}

/** A name's time runs from connecting, through the handshake, to the end of its first response. */
async function measureEdges(rig, controlPlane, names) {
  await using redis = await startRedis();
  await using running = new AsyncDisposableStack();
  const start = () => startEdge(rig, controlPlane, { redis: { url: redis.url } });

  const readyMs = [];
  for (let round = 0; round < rig.rounds; round++) {
    const startMs = performance.now();
    await using _edge = await start();
    readyMs.push(performance.now() - startMs);
  }

  const first = running.use(await start());
  const second = running.use(await start());
  const times = { controlPlane: [], redis: [], warm: [] };

  // Name by name, so that the machine's drift falls on all three alike.
  for (const name of names) {
    times.controlPlane.push(await timed(() => visit(first, name)));
    times.redis.push(await timed(() => visit(second, name)));
    times.warm.push(await timed(() => visit(second, name)));
  }

  const medianOf = (list) => format(median(list.slice(WARM_UP)));
  return {
    'An edge is ready': summarize(readyMs),
    'A warm name': medianOf(times.warm),
    'A cold name, from Redis': medianOf(times.redis),
    'A cold name, from the control plane': medianOf(times.controlPlane),
  };
}

async function visit({ port }, name) {
  using connection = await openConnection(port, name);
  await connection.get(name, '/small');
}

async function measureApi(controlPlane, names) {
  async function call(method, path, ...rest) {
    const { status, body } = await controlPlane.api(method, path, ...rest);
    if (status >= 300) throw new Error(`${path} gave ${status}`);
    return body;
  }

  let cursor = '';
  async function turnPage() {
    const { nextCursor } = await call('GET', `/v1/domains?${cursor}`);
    cursor = `cursor=${nextCursor}`;
  }

  /** The scan that finds due renewals finds this one too, among all the orders that wait. */
  async function renew(name) {
    const renewAt = async () => (await call('GET', `/v1/domains/${name}`)).certificate.renewAt;
    const before = await renewAt();

    await call('POST', `/v1/domains/${name}/certificate`);
    while ((await renewAt()) === before) await sleep(2);
  }

  const edge = { id: randomUUID(), hostname: 'bench', workers: 1 };
  const domains = names
    .slice(-1000)
    .map((domain) => ({ domain, requests: 1, bytesIn: 0, bytesOut: 1 }));
  let sequence = 0;
  function reportUsage() {
    const report = { edge, sequence: ++sequence, domains };
    return call('POST', '/usage', report, { token: controlPlane.edgeToken });
  }

  const change = (name) => call('PATCH', `/v1/domains/${name}`, { metadata: { plan: 'pro' } });

  const few = names.slice(-SLOW_SAMPLES);
  return {
    'Reading a domain': await medianMs(names, (name) => call('GET', `/v1/domains/${name}`)),
    'A page of 100': await medianMs(few, turnPage),
    'Changing a domain': await medianMs(names.slice(-SAMPLES), change),
    'A usage report of 1,000 domains': await medianMs(few, reportUsage),
    'A renewal, from due to stored': await medianMs(few, renew),
    'A search for part of a name': await medianMs(few, (name) =>
      call('GET', `/v1/domains?q=${name}`),
    ),
  };
}
