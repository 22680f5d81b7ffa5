import { Program } from './program.ts';
import { freePort } from './scratch.ts';
import { findTool } from './tools.ts';

/** Starts Pebble's DNS server on loopback. It serves only the records that a test adds. */
export async function startDnsServer() {
  const [port, managementPort] = [await freePort(), await freePort()];
  const command = findTool('pebble-challtestsrv');

  // The flags differ between releases, and any listener that is left on binds every address.
  const help = new Program(command, ['-help']);
  await help.exited;
  const flags = {
    dns01: `127.0.0.1:${port}`,
    dnsserver: `127.0.0.1:${port}`,
    management: `127.0.0.1:${managementPort}`,
    ...{ http01: '', https01: '', tlsalpn01: '', doh: '', defaultIPv4: '', defaultIPv6: '' },
  };
  const known = Object.entries(flags).filter(([flag]) => help.output.includes(`  -${flag} `));

  const program = new Program(
    command,
    known.map(([flag, value]) => `-${flag}=${value}`),
  );
  await program.waitForPort(managementPort);
  await program.waitForPort(port);

  async function manage(action, name, fields) {
    const response = await fetch(`http://127.0.0.1:${managementPort}/${action}`, {
      method: 'POST',
      body: JSON.stringify({ host: `${name}.`, ...fields }),
    });
    if (!response.ok) throw new Error(`${action} returned ${response.status}`);
  }

  const dns = {
    address: `127.0.0.1:${port}`,
    a: (name, ...addresses) => manage('add-a', name, { addresses }),
    aaaa: (name, ...addresses) => manage('add-aaaa', name, { addresses }),
    cname: (name, target) => manage('set-cname', name, { target: `${target}.` }),
    txt: (name, value) => manage('set-txt', name, { value }),
    caa: (name, value) => manage('add-caa', name, { policies: [{ tag: 'issue', value }] }),
    servfail: (name) => manage('set-servfail', name),
    /** `kind` is the name of one of the methods above. */
    clear: (kind, name) => manage(`clear-${kind}`, name),

    /** Creates records from a domain's `dns` list. */
    async create(records) {
      for (const { type, name, value } of records) await dns[type.toLowerCase()](name, value);
    },

    stop: () => program.stop(),
  };
  return dns;
}
