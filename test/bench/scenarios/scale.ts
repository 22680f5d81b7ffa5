import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { startRedis } from '../../support/redis.ts';
import { openInstallation } from '../installation.ts';
import { startEdge } from '../lintel.ts';
import { openConnection } from '../raw-client.ts';
import { format, median, printTable, summarize } from '../report.ts';

const SAMPLES = 300;
/** The first names of each size, which warm the code up and are not timed. */
const WARM_UP = 700;
const SLOW_SAMPLES = 50;

/** Start-up, cold names and API calls, on one installation for each of `--sizes`. */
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

/** Installations take turns, so that the machine's drift falls on all alike. Gives each one's results. */
async function inTurns(installations, count, measure) {
  const results = installations.map(() => []);

  for (let turn = 0; turn < count; turn++) {
    for (const [index, installation] of installations.entries()) {
      results[index].push(await measure(installation, turn));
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
  const times = await inTurns(installations, rounds, async (installation) => {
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

  const times = await inTurns(
    fleets,
    WARM_UP + SAMPLES,
    async ({ sample, first, second }, turn) => ({
      'A cold name, from the control plane': await timed(() => visit(first, sample[turn])),
      'A cold name, from Redis': await timed(() => visit(second, sample[turn])),
      'A warm name': await timed(() => visit(second, sample[turn])),
    }),
  );

  return Object.keys(times[0][0]).map((label) => [
    label,
    ...times.map((turns) => format(median(turns.slice(WARM_UP).map((turn) => turn[label])))),
  ]);
}

async function visit({ port }, name) {
  using connection = await openConnection(port, name);
  await connection.get(name, '/small');
}

async function measureApi(installations) {
  const callers = installations.map(callsTo);

  async function row(label, call, count) {
    const times = await inTurns(callers, count, (calls, turn) => timed(() => calls[call](turn)));
    return [label, ...times.map((list) => format(median(list)))];
  }

  return [
    await row('Reading a domain', 'read', SAMPLES),
    await row('A page of 100', 'turnPage', SLOW_SAMPLES),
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
    if (status >= 300) throw new Error(`${path} gave ${status}`);
    return body;
  }
  const read = (turn) => call('GET', `/v1/domains/${sample[turn]}`);

  return {
    read,
    searchForOne: (turn) => call('GET', `/v1/domains?q=${sample[turn].slice(1, -1)}`),
    searchForAll: () => call('GET', '/v1/domains?q=example'),
    change: (turn) => call('PATCH', `/v1/domains/${sample[turn]}`, { metadata: { plan: 'pro' } }),

    async turnPage() {
      const { nextCursor } = await call('GET', `/v1/domains?${query}`);
      query = nextCursor ? `cursor=${nextCursor}` : '';
    },

    /** The scan that finds due renewals finds this one too, among all the orders that wait. */
    async renew(turn) {
      const { renewAt } = (await read(turn)).certificate;

      await call('POST', `/v1/domains/${sample[turn]}/certificate`);
      while ((await read(turn)).certificate.renewAt === renewAt) await sleep(2);
    },

    reportUsage(turn) {
      const report = { edge, sequence: turn + 1, domains };
      return call('POST', '/usage', report, { token: controlPlane.edgeToken });
    },
  };
}
