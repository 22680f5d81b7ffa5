// What surrounds Lintel when a site moves: name servers, resolvers, a CA and the site's old host.

import { createAuthority } from '../../support/authority.ts';
import { startDnsHook } from '../../support/dns-hook.ts';
import { DNS, HTTP, HTTPS, startLintel } from '../../support/lintel.ts';
import { startNameServer } from '../../support/name-server.ts';
import { startPebble } from '../../support/pebble.ts';
import { TARGET } from '../../support/saas.ts';
import { freePort } from '../../support/scratch.ts';
import { startUnbound } from '../../support/unbound.ts';

export const ZONE = 'acme.saas.example';
export const OLD_HOST = '127.0.0.3';
const NAME_SERVER = '127.0.0.2';
const PROVIDER_DELAY_MS = 1500;

/**
 * `zoneAt` says who serves the delegation zone: the `edges`, a DNS `provider` or `nobody`. Lintel, the
 * CA and the visitors each have an unbound, which remembers a missing record for five minutes.
 */
export async function startInternet({ zoneAt }) {
  const usesHook = zoneAt === 'provider';
  await using stack = new AsyncDisposableStack();
  const [httpPort, httpsPort, dnsPort] = [await freePort(), await freePort(), await freePort()];

  const zones = ['saas.example', 'shop.example', ...(usesHook ? [ZONE] : [])];
  const dns = stack.use(await startNameServer({ host: NAME_SERVER, zones }));
  dns.a(TARGET, '127.0.0.1');
  dns.a(`*.${TARGET}`, '127.0.0.1');

  const atEdges = zoneAt === 'edges' && { [ZONE]: { host: '127.0.0.1', port: dnsPort } };
  const startResolver = async () => stack.use(await startUnbound({ ...atEdges, ...dns.zones }));
  const pebble = await startPebble({ dns: await startResolver(), httpPort });
  stack.defer(() => pebble.stop());

  const hook = await startDnsHook({
    present: (name, value) => void setTimeout(() => dns.txt(name, value), PROVIDER_DELAY_MS),
    cleanup: (name) => dns.remove(name),
  });
  stack.defer(() => hook.stop());

  const lintel = stack.use(
    await startLintel({
      edge: {
        workers: 2,
        connectors: [
          { ...HTTP, port: httpPort },
          { ...HTTPS, port: httpsPort },
          ...(zoneAt === 'edges' ? [{ ...DNS, port: dnsPort }] : []),
        ],
      },
      controlPlane: {
        cnameTarget: TARGET,
        addresses: ['127.0.0.1'],
        delegation: { zone: ZONE, ...(usesHook && { hook: { url: hook.url } }) },
        dnsServers: [(await startResolver()).address],
        nameServerPort: dns.port,
        probePort: httpPort,
        tenants: { allowedNetworks: [NAME_SERVER, OLD_HOST] },
        issuers: [pebble.issuer],
      },
    }),
  );

  const oldAuthority = await createAuthority();
  const resolver = await startResolver();
  const running = stack.move();

  return {
    ...{ dns, lintel, pebble, oldAuthority, resolver, httpPort, httpsPort },
    stop: () => running.disposeAsync(),
  };
}
