import { once } from 'node:events';
import { connect } from 'node:http2';
import { setTimeout as sleep } from 'node:timers/promises';
import { startRedis } from '../../support/redis.ts';
import { startControlPlane, startEdge } from '../lintel.ts';
import { descriptorCount, processTree, residentMegabytes } from '../process-stats.ts';
import { openConnection } from '../raw-client.ts';
import { format, printTable } from '../report.ts';
import { HOST } from '../rig.ts';

const SAMPLES = 10;

/**
 * Looks for leaks under steady requests, abandoned requests, and domains that are added and
 * removed. Nothing should keep growing.
 */
export async function soak(rig) {
  const redis = { url: rig.stack.use(await startRedis()).url };
  const controlPlane = await startControlPlane(rig);
  // The caches are small, so that they fill early and any growth after that is a leak.
  const lookups = { maxConfigs: 200, maxCertificates: 200, maxSecureContexts: 200 };
  const edge = await startEdge(rig, controlPlane, {
    redis,
    edge: { lookups, accessLog: { directory: rig.folder.file('logs') } },
  });
  const origin = `http://127.0.0.1:${rig.originPort}`;

  const activities = {
    async requests() {
      using connection = await openConnection(edge.port, HOST);
      for (let count = 0; count < 50; count++) {
        await connection.get(HOST, '/small', { fields: 'Accept-Encoding: gzip\r\n' });
      }
    },

    async abandonedOverHttp1() {
      using download = await openConnection(edge.port, HOST);
      download.socket
        .removeAllListeners('data')
        .write(`GET /large HTTP/1.1\r\nHost: ${HOST}\r\n\r\n`);
      await once(download.socket, 'data');

      using upload = await openConnection(edge.port, HOST);
      upload.socket
        .removeAllListeners('data')
        .write(`PUT /a HTTP/1.1\r\nHost: ${HOST}\r\nContent-Length: 9\r\n\r\nhalf`);
    },

    async abandonedOverHttp2() {
      const session = connect(`https://127.0.0.1:${edge.port}`, {
        servername: HOST,
        rejectUnauthorized: false,
      });
      const request = (headers) =>
        session
          .request({ ':authority': HOST, ':path': '/large', ...headers })
          .on('error', () => {});

      request({ ':method': 'PUT' }).write('half');
      request().close(8);
      await once(request({ 'accept-encoding': 'zstd' }), 'response');
      session.destroy();
    },

    async domains(round) {
      const name = `domain-${round}.test`;
      await controlPlane.addDomain({ name, origin });
      using connection = await openConnection(edge.port, name);
      await connection.get(name, '/small');

      await controlPlane.api('PUT', `/v1/domains/${name}/config`, { origin, hsts: true });
      await connection.get(name, '/small');
      await controlPlane.api('DELETE', `/v1/domains/domain-${round - 300}.test`);
    },
  };

  const endMs = performance.now() + rig.minutes * 60_000;
  const rounds = Object.values(activities).map(async (act) => {
    let round = 0;
    while (performance.now() < endMs) await Promise.all([act(round++), sleep(200)]);
    return round;
  });

  const [, worker] = processTree(edge.pid);
  const rows = [];
  const sample = (label) =>
    rows.push([
      label,
      format(residentMegabytes(worker)),
      format(residentMegabytes(edge.pid) - residentMegabytes(worker)),
      descriptorCount(edge.pid),
      format(residentMegabytes(controlPlane.program.pid)),
    ]);
  const sampling = (async () => {
    sample('Before');
    for (let count = 1; count <= SAMPLES; count++) {
      await sleep((rig.minutes * 60_000) / SAMPLES);
      sample(format((count * rig.minutes) / SAMPLES));
    }
  })();

  const [counts] = await Promise.all([Promise.all(rounds), sampling]);
  await sleep(35_000);
  sample('Idle');

  printTable('Soak', [
    ['Minute', 'Worker, MB', 'Primary, MB', "Edge's descriptors", 'Control plane, MB'],
    ...rows,
  ]);
  const tallies = Object.keys(activities).map((name, index) => `${name}: ${counts[index]}`);
  console.log(`\nRounds of ${tallies.join(', ')}`);
  await edge.stop();
}
