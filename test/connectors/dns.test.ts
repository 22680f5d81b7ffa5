import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { askDns, dnsQuery } from '../support/dns-client.ts';
import { DNS, HTTP, startEdge, startLintel } from '../support/lintel.ts';

const ZONE = 'acme.saas.example';
const LABEL = `${'0123456789abcdef'.repeat(2)}.${ZONE}`;

let lintel;

beforeAll(async () => {
  lintel = await startLintel({
    edge: { connectors: [HTTP, DNS] },
    controlPlane: {
      delegation: { zone: ZONE, nameServers: [`ns.${ZONE}`] },
      addresses: ['192.0.2.1'],
    },
  });
});
afterAll(() => lintel.stop());

test.each(['udp', 'tcp'])(
  "an edge answers for the control plane's zone over %s",
  async (transport) => {
    const ask = (name, type) => askDns(lintel.dnsPort, dnsQuery(name, type), { transport });

    // These poll, because a control plane that is slow to warm up causes SERVFAIL.
    await expect.poll(() => ask(ZONE, 'NS')).toMatchObject({ answers: [{ data: `ns.${ZONE}` }] });
    await expect.poll(() => ask(LABEL, 'TXT')).toMatchObject({ rcode: 'NOERROR', answers: [] });
    expect((await ask(`ns.${ZONE}`, 'A')).answers).toMatchObject([{ data: '192.0.2.1' }]);
    expect((await ask('saas.example', 'SOA')).rcode).toBe('REFUSED');

    expect(await lintel.metric('lintel_dns_queries_total', { transport, rcode: 'NOERROR' })).toBe(
      3,
    );
  },
);

test('an edge with only a dns connector is ready, and starts no workers', async () => {
  await using edge = await startEdge(lintel, { edge: { connectors: [DNS] } });

  await expect
    .poll(() => askDns(edge.dnsPort, dnsQuery(ZONE, 'SOA')))
    .toMatchObject({ rcode: 'NOERROR' });
  expect((await edge.internal('/readyz')).status).toBe(200);
  expect(await edge.metric('lintel_workers')).toBe(0);
});

test('an edge does not start if only the UDP port is taken', async () => {
  await using taken = createSocket('udp4');
  await once(taken.bind(0, '127.0.0.1'), 'listening');
  const { port } = taken.address();

  await expect(startEdge(lintel, { edge: { connectors: [{ ...DNS, port }] } })).rejects.toThrow(
    `The dns connector cannot listen on 127.0.0.1:${port}: the port is already in use`,
  );
});
