import { startCaGate } from '../../support/ca-gate.ts';
import { startDnsServer } from '../../support/dns-server.ts';
import { HTTP, HTTPS } from '../../support/lintel.ts';
import { echo, startOrigin } from '../../support/origin.ts';
import { startPebble } from '../../support/pebble.ts';
import { TARGET } from '../../support/saas.ts';
import { freePort } from '../../support/scratch.ts';

export const PEBBLE_TOOLS = ['pebble', 'pebble-challtestsrv'];

/**
 * Starts the servers around an installation, which outlive an upgrade: DNS, a CA, an origin and a
 * webhook receiver. `stack` is an AsyncDisposableStack that stops them.
 */
export async function startServices(stack) {
  const defer = (cleanUp) => stack.defer(cleanUp);
  const httpPort = await freePort();

  const dns = await startDnsServer();
  defer(dns.stop);
  await dns.a(TARGET, '127.0.0.1');

  const pebble = await startPebble({ dns, httpPort, env: { PEBBLE_WFE_NONCEREJECT: '0' } });
  defer(pebble.stop);
  const gate = await startCaGate(pebble, { defer });
  const origin = await startOrigin(echo, { defer });
  const receiver = await startReceiver(defer);

  return {
    dns,
    pebble,
    gate,
    origin,
    receiver,
    /** For the edge that the CA validates names against. */
    connectors: [{ ...HTTP, port: httpPort }, HTTPS],
    controlPlane: {
      cnameTarget: TARGET,
      addresses: ['127.0.0.1'],
      dnsServers: [dns.address],
      probePort: httpPort,
      tenants: { allowedNetworks: ['127.0.0.1'] },
      issuers: [gate.issuer, { type: 'local' }],
      orders: { leaseSec: 3 },
    },

    /** Holds every request to the CA and the receiver until the returned function is called. */
    pause() {
      const { promise, resolve } = Promise.withResolvers();
      gate.intercept = () => promise;
      receiver.status = () => promise.then(() => 200);
      return () => resolve();
    },
  };
}

/** Records each webhook delivery, and responds with what `status(path)` returns or resolves to. */
async function startReceiver(defer) {
  const receiver = { deliveries: [], status: () => 200 };

  async function handle(request, response) {
    const { url: path, headers } = request;
    const chunks = await request.toArray().catch(() => undefined);
    if (!chunks) return;

    receiver.deliveries.push({ path, headers, body: Buffer.concat(chunks).toString() });
    response.writeHead(await receiver.status(path)).end();
  }

  const { url } = await startOrigin(handle, { defer });
  return Object.assign(receiver, { url });
}
