import { writeFileSync } from 'node:fs';
import { Agent, request } from 'undici';
import { createAuthority } from './authority.ts';
import { Program } from './program.ts';
import { freePort, scratchFolder } from './scratch.ts';
import { findTool } from './tools.ts';

const DAY_SEC = 86_400;

/**
 * Starts Pebble, an ACME server, on loopback. It resolves names with `dns`, and validates them on
 * `httpPort`.
 */
export async function startPebble({ dns, httpPort, config, env }) {
  const folder = scratchFolder();
  const [port, managementPort] = [await freePort(), await freePort()];
  const { ca, issue } = await createAuthority();
  const tls = await issue(['127.0.0.1']);

  const pebble = {
    listenAddress: `127.0.0.1:${port}`,
    managementListenAddress: `127.0.0.1:${managementPort}`,
    certificate: folder.file('cert'),
    privateKey: folder.file('key'),
    httpPort,
    retryAfter: { authz: 3, order: 5 },
    profiles: { default: { validityPeriod: 90 * DAY_SEC } },
    ...config,
  };
  const files = { ca, ...tls, config: JSON.stringify({ pebble }) };
  for (const [name, text] of Object.entries(files)) writeFileSync(folder.file(name), text);

  const args = ['-config', folder.file('config'), '-dnsserver', dns.address];
  const program = new Program(findTool('pebble'), args, {
    env: { PEBBLE_VA_NOSLEEP: '1', PEBBLE_AUTHZREUSE: '0', ...env },
  });
  program.exited.then(folder.remove);
  await program.waitForPort(port);
  await program.waitForPort(managementPort);

  const dispatcher = new Agent({ connect: { ca } });
  const call = async (url) =>
    (await request(url, { dispatcher, headers: { 'user-agent': 'test' } })).body.text();
  const management = `https://127.0.0.1:${managementPort}`;
  const directory = `https://127.0.0.1:${port}/dir`;

  return {
    port,
    program,
    /** The certificate, key and root that Pebble's API is served with. */
    tls: { ...tls, ca },
    /** The root of the certificates that it issues. */
    root: await call(`${management}/roots/0`),
    /** An entry for `controlPlane.issuers`. */
    issuer: { type: 'acme', directory, caFile: folder.file('ca'), acceptTerms: true },
    hasAriAndProfiles: 'renewalInfo' in JSON.parse(await call(directory)),

    countOrders: () => program.output.match(/Added order/g)?.length ?? 0,

    async stop() {
      await dispatcher.destroy();
      await program.stop();
    },
  };
}
