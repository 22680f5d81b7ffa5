import { writeFileSync } from 'node:fs';
import { Program } from './program.ts';
import { freePort, scratchFolder } from './scratch.ts';
import { findTool } from './tools.ts';

/** Every IPv4 network but 127.0.0.0/8. */
const NOT_LOOPBACK = [
  ...['0.0.0.0/2', '64.0.0.0/3', '96.0.0.0/4', '112.0.0.0/5'],
  ...['120.0.0.0/6', '124.0.0.0/7', '126.0.0.0/8', '128.0.0.0/1'],
];

/**
 * Starts unbound, a caching recursive resolver, which can reach only loopback servers.
 *
 * `zones` maps each zone to the `{ host, port }` of its server, and names in no zone are refused.
 * List every zone, even one inside another, because unbound follows NS records to port 53:
 * `startUnbound({ ...nameServer.zones, 'acme.saas.example': { host, port } })`.
 */
export async function startUnbound(zones) {
  const folder = scratchFolder();
  const port = await freePort();

  const config = `
    server:
      interface: 127.0.0.1@${port}
      outgoing-interface: 127.0.0.1
      do-ip6: no
      do-not-query-localhost: no
      ${NOT_LOOPBACK.map((network) => `do-not-query-address: ${network}`).join('\n')}
      local-zone: "." refuse
      module-config: "iterator"
      qname-minimisation: no
      directory: "${folder.path}"
      chroot: ""
      username: ""
      pidfile: ""
      use-syslog: no
    ${Object.entries(zones).map(toStubZone).join('')}`;
  writeFileSync(folder.file('unbound.conf'), config);

  const program = new Program(findTool('unbound'), ['-d', '-c', folder.file('unbound.conf')]);
  program.exited.then(folder.remove);
  await program.waitForPort(port);

  const stop = () => program.stop();
  return { port, address: `127.0.0.1:${port}`, program, stop, [Symbol.asyncDispose]: stop };
}

function toStubZone([zone, { host, port }]) {
  return `
    server:
      local-zone: "${zone}" transparent
    stub-zone:
      name: "${zone}"
      stub-addr: ${host}@${port}
  `;
}
