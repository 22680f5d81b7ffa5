import { expect, test, vi } from 'vitest';
import { dnsQuery, framed, tcpClient } from '../../../test/support/dns-client.ts';
import { proxyV1, proxyV2 } from '../../../test/support/proxy-protocol.ts';
import { nameOf, startNameServer, ZONE } from './testing/start-name-server.ts';

const SOA = dnsQuery(ZONE, 'SOA');

async function isServed(client) {
  client.send(SOA);
  return client.next().then(
    () => true,
    () => false,
  );
}

test('pipelined and split queries are answered in order, also after the client has ended', async () => {
  const { port } = await startNameServer();
  using client = await tcpClient(port);
  const [first, second, ...rest] = [1, 2, 3, 4].map((id) =>
    framed(dnsQuery(nameOf(id), 'TXT', { id })),
  );

  client.socket.write(Buffer.concat([first, second.subarray(0, 1)]));
  expect((await client.next()).id).toBe(1);
  client.socket.end(Buffer.concat([second.subarray(1), ...rest]));

  for (const id of [2, 3, 4]) expect((await client.next()).id).toBe(id);
  await client.closed;
});

test.each([
  ['an empty message', Buffer.from([0, 0])],
  ['a length that no query has', Buffer.from([0xff, 0xff])],
  ['a PROXY header from a peer that is not listed', proxyV1('192.0.2.1')],
])('%s closes the connection', async (_, bytes) => {
  const { port, ask } = await startNameServer();
  using client = await tcpClient(port);
  client.socket.write(bytes);

  await expect(client.next()).rejects.toThrow();
  expect((await ask(ZONE, 'SOA', { transport: 'tcp' })).rcode).toBe('NOERROR');
});

test('a connection that keeps sending, but completes no query, times out', async () => {
  const { port } = await startNameServer();
  using client = await tcpClient(port);
  client.socket.write(Buffer.from([0x0f, 0xff]));
  using _ = setInterval(() => {
    client.socket.write('x');
    vi.advanceTimersByTime(1000);
  }, 5);

  await expect(client.next()).rejects.toThrow();
});

test('at the limit, the network with the most connections loses its oldest', async () => {
  const { port, counts } = await startNameServer({ limits: { maxConnections: 3 } });
  using stack = new DisposableStack();
  const clients = [];

  for (const from of ['127.0.1.1', '127.0.2.1', '127.0.2.2', '127.0.3.1']) {
    clients.push(stack.use(await tcpClient(port, { from })));
    expect(await isServed(clients.at(-1))).toBe(true);
  }

  expect(await Promise.all(clients.map(isServed))).toEqual([true, false, true, true]);
  expect(counts.limited.get('connections')).toBe(1);
});

test("a listed balancer's PROXY header, which is optional, gives the client's network", async () => {
  const { port } = await startNameServer({
    limits: { maxConnections: 3 },
    proxyProtocol: { from: ['127.0.0.1'] },
  });
  using stack = new DisposableStack();
  const clients = [];

  for (const header of [
    proxyV1('2001:db8::1'),
    proxyV2('192.0.2.1'),
    proxyV1('192.0.2.2'),
    Buffer.alloc(0),
  ]) {
    const client = stack.use(await tcpClient(port));
    client.socket.write(Buffer.concat([header, framed(SOA)]));
    expect((await client.next()).rcode).toBe('NOERROR');
    clients.push(client);
  }

  expect(await Promise.all(clients.map(isServed))).toEqual([true, false, true, true]);
});
