import { onTestFinished } from 'vitest';
import { startNameServer } from '../../../test/support/name-server.ts';

export const TARGET = 'edge.saas.example';
/** These addresses are outside `allowedNetworks`, so they are compared but never connected to. */
export const EDGE_ADDRESS = '127.0.0.8';
export const OTHER_ADDRESS = '127.0.0.9';

/**
 * Starts the authoritative `server` of some zones, and a `resolver` whose records stand for what a
 * resolver has cached. `both` makes a change that the resolver has already seen.
 */
export async function startDns(zones = ['shop.example']) {
  const all = ['saas.example', ...zones];
  const server = await start({ host: '127.0.0.2', zones: all });
  const resolver = await start({ zones: all });

  const both = (change) => [server, resolver].forEach(change);
  both((dns) => dns.a(TARGET, EDGE_ADDRESS));
  for (const zone of all) {
    resolver.remove(`ns.${zone}`);
    resolver.a(`ns.${zone}`, server.host);
  }

  return {
    server,
    resolver,
    both,
    /** Starts another authoritative server. The address guard permits 127.0.0.3. */
    addServer: (host, zones) => start({ host, port: server.port, zones }),
    settings: {
      cnameTarget: TARGET,
      addresses: [EDGE_ADDRESS],
      dnsServers: [resolver.address],
      nameServerPort: server.port,
      tenants: { allowedNetworks: ['127.0.0.2/31'] },
    },
  };
}

async function start(options) {
  const server = await startNameServer(options);
  onTestFinished(() => server.stop());
  return server;
}
