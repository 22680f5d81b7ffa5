import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { startRedis } from '../../support/redis.ts';
import { openInstallation } from '../installation.ts';
import { startEdge } from '../lintel.ts';
import { openConnection } from '../raw-client.ts';
import { format, median, printTable, summarize } from '../report.ts';

const SAMPLES = 300;
/** How many names warm up each installation before the timing starts. */
const WARM_UP = 700;
const SLOW_SAMPLES = 50;

/** Measures start-up, cold names and API calls, on one installation for each of `--sizes`. */
export async function scale(rig) {
  const installations = [];
  for (const size of rig.sizes) {
    installations.push(await openInstallation(rig, size, WARM_UP + SAMPLES));
  }

  const redis = { url: rig.stack.use(await startRedis()).url };
  const edgeFor = ({ controlPlane }) => startEdge(rig, controlPlane, { redis });
  await sleep(3000);

  printTable(`On ${rig.database}: medians in ms`, [
    ['Domains', ...rig.sizes.map(format)],
    ['Database, MB', ...installations.map(({ megabytes }) => format(megabytes))],
    await measureStart(rig, installations, edgeFor),
    ...(await measureNames(installations, edgeFor)),
    ...(await measureApi(installations)),
  ]);
}

/**
 * Measures the installations in rotation, so that drift in the machine's speed affects all of them
 * equally. Returns each one's results.
 */
async function inRotation(installations, count, measure) {
  const results = installations.map(() => []);

  for (let round = 0; round < count; round++) {
    for (const [index, installation] of installations.entries()) {
      results[index].push(await measure(installation, round));
    }
  }
  return results;
}

async function timed(act) {
  const startMs = performance.now();
  await act();
  return performance.now() - startMs;
}

async function measureStart({ rounds }, installations, edgeFor) {
  const times = await inRotation(installations, rounds, async (installation) => {
    const startMs = performance.now();
    await using _edge = await edgeFor(installation);
    return performance.now() - startMs;
  });

  return ['An edge is ready', ...times.map(summarize)];
}

/** A name's time runs from connecting, through the handshake, to the end of its first response. */
async function measureNames(installations, edgeFor) {
  await using running = new AsyncDisposableStack();
  const fleets = [];
  for (const installation of installations) {
    const first = running.use(await edgeFor(installation));
    const second = running.use(await edgeFor(installation));
    fleets.push({ sample: installation.sample, first, second });
  }

  const times = await inRotation(
    fleets,
    WARM_UP + SAMPLES,
    async ({ sample, first, second }, round) => ({
      'A cold name, from the control plane': await timed(() => visit(first, sample[round])),
      'A cold name, from Redis': await timed(() => visit(second, sample[round])),
      'A warm name': await timed(() => visit(second, sample[round])),
    }),
  );

  return Object.keys(times[0][0]).map((label) => [
    label,
    ...times.map((rounds) => format(median(rounds.slice(WARM_UP).map((round) => round[label])))),
  ]);
}

async function visit({ port }, name) {
  using connection = await openConnection(port, name);
  await connection.get(name, '/small');
}

async function measureApi(installations) {
  const callers = installations.map(callsTo);

  async function row(label, call, count) {
    const times = await inRotation(callers, count, (calls, round) =>
      timed(() => calls[call](round)),
    );
    return [label, ...times.map((list) => format(median(list)))];
  }

  return [
    await row('Reading a domain', 'read', SAMPLES),
    await row('A page of 100', 'nextPage', SLOW_SAMPLES),
    await row('Changing a domain', 'change', SAMPLES),
    await row('A renewal, from due to stored', 'renew', SLOW_SAMPLES),
    await row('A usage report of 1,000 domains', 'reportUsage', SLOW_SAMPLES),
    await row('A search that finds one name', 'searchForOne', SLOW_SAMPLES),
    await row('A search that fills a page', 'searchForAll', SLOW_SAMPLES),
  ];
}

function callsTo({ controlPlane, sample }) {
  const edge = { id: randomUUID(), hostname: 'bench', workers: 1 };
  const domains = sample.map((domain) => ({ domain, requests: 1, bytesIn: 0, bytesOut: 1 }));
  let query = '';

  async function call(method, path, ...rest) {
    const { status, body } = await controlPlane.api(method, path, ...rest);
    if (status >= 300) throw new Error(`${path} returned ${status}`);
    return body;
  }
  const read = (round) => call('GET', `/v1/domains/${sample[round]}`);

  return {
    read,
    searchForOne: (round) => call('GET', `/v1/domains?q=${sample[round].slice(1, -1)}`),
    searchForAll: () => call('GET', '/v1/domains?q=example'),
    change: (round) => call('PATCH', `/v1/domains/${sample[round]}`, { metadata: { plan: 'pro' } }),

    async nextPage() {
      const { nextCursor } = await call('GET', `/v1/domains?${query}`);
      query = nextCursor ? `cursor=${nextCursor}` : '';
    },

    /** This order is found by the same scan as a due renewal, among all of the waiting orders. */
    async renew(round) {
      const { renewAt } = (await read(round)).certificate;

      await call('POST', `/v1/domains/${sample[round]}/certificate`);
      while ((await read(round)).certificate.renewAt === renewAt) await sleep(2);
    },

    reportUsage(round) {
      const report = { edge, sequence: round + 1, domains };
      return call('POST', '/usage', report, { token: controlPlane.edgeToken });
    },
  };
}
