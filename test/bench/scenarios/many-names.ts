import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { createAuthority } from '../../support/authority.ts';
import { startEdge } from '../lintel.ts';
import { processTree, residentMegabytes } from '../process-stats.ts';
import { inParallel, openConnection } from '../raw-client.ts';
import { format, printTable } from '../report.ts';

const NAMES = 200_000;
const STEPS = 10;

/** All names have the same length, so that one can overwrite another in a certificate. */
const nameOf = (index) => `www.${`${index}`.padStart(6, '0')}.example`;

/**
 * Measures an edge's memory, with default cache sizes, during handshakes for 200,000 names that
 * each have their own certificate.
 */
export async function manyNames(rig) {
  const { port, pid } = await startEdge(rig, await startMockControlPlane(rig));
  const [, worker] = processTree(pid);
  const rows = [];

  for (let done = 0; done < NAMES; done += NAMES / STEPS) {
    await inParallel(NAMES / STEPS, 16, async (index) => {
      using connection = await openConnection(port, nameOf(done + index));
      await connection.get(nameOf(done + index), '/small');
    });

    const workerMegabytes = residentMegabytes(worker);
    rows.push([done + NAMES / STEPS, workerMegabytes, residentMegabytes(pid) - workerMegabytes]);
  }

  printTable('Handshakes for distinct names', [
    ['Names', 'Worker, MB', 'Primary, MB'],
    ...rows.map((row) => row.map(format)),
  ]);
}

/**
 * Starts a mock control plane for the two look-ups. A real one would take 15 minutes to sign so
 * many certificates. Each is a renamed copy of one certificate, as the load checks no signature.
 */
async function startMockControlPlane(rig) {
  const { ca, issue } = await createAuthority();
  const { cert, key } = await issue([nameOf(0)]);
  const template = new X509Certificate(cert).raw;

  function chainFor(name) {
    const copy = Buffer.from(template);
    copy.write(name, template.indexOf(nameOf(0)));
    const lines = copy.toString('base64').replace(/.{1,64}/g, '$&\n');
    return `-----BEGIN CERTIFICATE-----\n${lines}-----END CERTIFICATE-----\n${ca}`;
  }

  const server = createServer(({ url }, response) => {
    const [, name, kind] = /^\/domains\/([^/]+)\/(cert|config)$/.exec(url) ?? [];
    if (!name) return response.writeHead(404).end();

    const body =
      kind === 'cert'
        ? { Cert: chainFor(name), Key: key }
        : { origin: `http://127.0.0.1:${rig.originPort}` };
    response.setHeader('content-type', 'application/json').end(JSON.stringify(body));
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');

  return { url: `http://127.0.0.1:${server.address().port}` };
}
