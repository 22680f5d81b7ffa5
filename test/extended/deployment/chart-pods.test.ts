import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { needsHttp3 } from '../../http3/needs-http3.ts';
import { createClient, H2, H3, PLAIN } from '../../support/client.ts';
import { askDns, dnsQuery } from '../../support/dns-client.ts';
import { startOrigin } from '../../support/origin.ts';
import { needsPostgres, startPostgres } from '../../support/postgres.ts';
import { startRedis } from '../../support/redis.ts';
import { needs } from '../../support/tools.ts';
import { DELEGATION, NLB, render } from './helm.ts';
import { loopbackNetwork } from './loopback.ts';
import { PORT_OFFSET, startNetworkBalancer } from './network-balancer.ts';
import { startPod } from './pods.ts';

needs('helm', 'haproxy', 'redis-server');
needsPostgres();
needsHttp3();

/**
 * Starts two control planes and an edge from the rendered chart, behind a balancer, serving
 * shop.test.
 */
async function install(stack, addressOf, service) {
  const chart = await render({
    service,
    dns: { enabled: true },
    serviceMonitor: { enabled: true },
    // This sleep never ends during a test, so the tests can inspect an edge that is shutting down.
    edge: { shutdown: { sleepSec: 3600 } },
    settings: { ...DELEGATION, edge: { workers: 1 } },
  });

  const secret = {
    'admin-token': randomBytes(32).toString('hex'),
    'edge-token': randomBytes(32).toString('hex'),
    'encryption-key': randomBytes(32).toString('base64'),
    'database-url': stack.use(await startPostgres()).url,
    'redis-url': stack.use(await startRedis()).url,
  };

  function resolve(name, port) {
    expect(chart.find('Service', name).spec.ports).toMatchObject([{ port, targetPort: port }]);
    return addressOf(`${name}-0`);
  }

  async function start(name, index) {
    const address = addressOf(`${name}-${index}`);
    const pod = await startPod(chart, name, { address, resolve, secrets: { lintel: secret } });
    return stack.use(pod);
  }

  const controlPlanes = await Promise.all([0, 1].map((n) => start('lintel-control-plane', n)));
  const edge = await start('lintel-edge', 0);
  const address = addressOf('balancer');
  const balancer = stack.use(
    await startNetworkBalancer(chart.find('Service', 'lintel-edge'), [edge], address),
  );

  // The domain is registered at the replica that the edge does not talk to.
  const registered = await fetch(`http://${controlPlanes[1].address}:8090/v1/domains`, {
    method: 'POST',
    headers: {
      authorization: `Bearer ${secret['admin-token']}`,
      'content-type': 'application/json',
    },
    body: JSON.stringify({ name: 'shop.test', origin: (await startOrigin()).url }),
  });
  expect(registered.status).toBe(201);
  expect(await balancer.checked(edge)).toBe('200');

  const ca = readFileSync(join(controlPlanes[1].settings.dataDir, 'ca.pem'), 'utf8');
  const site = { host: 'shop.test', address, ca };
  const visit = (protocol, port) =>
    createClient(protocol, { ...site, port: port + PORT_OFFSET }).fetch('/');

  return { chart, controlPlanes, edge, balancer, site, visit };
}

test("the chart's pods serve a domain with PROXY v2, answer DNS, pass every probe, and shut down cleanly", async () => {
  await using stack = new AsyncDisposableStack();
  const addressOf = loopbackNetwork();
  const { chart, controlPlanes, edge, balancer, visit } = await install(stack, addressOf, {
    proxyProtocol: true,
    balancerCidrs: [`${addressOf('balancer')}/32`],
  });

  expect((await visit(PLAIN, 80)).headers.location).toBe('https://shop.test/');
  const { json, headers } = await visit(H2, 443);
  expect(json.headers['x-forwarded-for']).toBe('127.0.0.1');
  expect(headers['alt-svc']).toBeUndefined();

  const query = dnsQuery(DELEGATION.controlPlane.delegation.zone, 'NS');
  for (const { protocol, targetPort } of chart.find('Service', 'lintel-edge-dns').spec.ports) {
    const where = { host: edge.address, transport: protocol.toLowerCase() };
    expect((await askDns(targetPort, query, where)).answers).toMatchObject([
      { data: 'ns.saas.example' },
    ]);
  }

  for (const pod of [edge, ...controlPlanes]) {
    for (const kind of ['startup', 'readiness', 'liveness']) {
      expect(await pod.probe(kind)).toBe(200);
    }
  }

  const scrape = async (pod, name) =>
    (await pod.get(chart.find('ServiceMonitor', name).spec.endpoints[0])).text();
  await expect.poll(() => scrape(edge, 'lintel-edge')).toContain('lintel_redis_up 1');
  expect(await scrape(controlPlanes[1], 'lintel-control-plane')).toContain('lintel_api_requests');

  edge.program.child.kill('SIGTERM');
  expect(await balancer.checked(edge, 'failed')).toBe('503');
  expect(await edge.probe('readiness')).toBe(503);
  expect(await edge.probe('liveness')).toBe(200);
  expect(await controlPlanes[1].program.stop()).toEqual({ code: 0, signal: null });
});

test('with service.http3, the edge serves HTTP/3 on the target port of UDP 443, and advertises 443', async () => {
  await using stack = new AsyncDisposableStack();
  const { chart, edge, site, visit } = await install(stack, loopbackNetwork(), { http3: true });

  expect((await visit(H2, 443)).headers['alt-svc']).toMatch(/^h3=":443"/);

  const { ports } = chart.find('Service', 'lintel-edge').spec;
  const { targetPort } = ports.find(({ protocol, port }) => protocol === 'UDP' && port === 443);
  const client = createClient(H3, { ...site, address: edge.address, port: targetPort });
  expect((await client.fetch('/')).json.headers['x-forwarded-http-version']).toBe('HTTP/3.0');

  // A draining edge must keep serving, and keep passing this balancer's health checks.
  edge.program.child.kill('SIGTERM');
  await expect.poll(() => edge.probe('readiness')).toBe(503);
  const { annotations } = chart.find('Service', 'lintel-edge').metadata;
  const path = annotations[`${NLB}-healthcheck-path`];
  expect((await edge.get({ port: 'internal', path })).status).toBe(200);
  expect((await visit(H2, 443)).status).toBe(200);
});
