import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { startHttp3Edge } from './edge.ts';
import { needsHttp3 } from './needs-http3.ts';

needsHttp3();

const addressSeenFor = async (client) => (await client.fetch()).json.headers['x-forwarded-for'];

test('with no host, one port accepts IPv6 and IPv4, and the origin receives the unmapped address', async () => {
  const { connect } = await startHttp3Edge({ connector: { host: undefined } });

  expect(await addressSeenFor(connect({ address: '::1' }))).toBe('::1');
  expect(await addressSeenFor(connect({ address: '127.0.0.1' }))).toBe('127.0.0.1');
});

// By default the kernel would reply from 127.0.0.1, and a client ignores packets from any address
// other than the one that it connected to.
test.each(['0.0.0.0', '::'])(
  'on %s, replies come from the address that the client connected to',
  async (host) => {
    const { connect } = await startHttp3Edge({ connector: { host } });
    expect(await addressSeenFor(connect({ address: '127.0.0.2' }))).toBe('127.0.0.1');
  },
);

test('a port that is in use is a clear error', async () => {
  const socket = createSocket('udp4').bind(0, '127.0.0.1');
  onTestFinished(() => socket.close());
  await once(socket, 'listening');
  const { port } = socket.address();

  await expect(startHttp3Edge({ connector: { port } })).rejects.toThrow(
    `The http3 connector cannot listen on 127.0.0.1:${port}: the port is already in use`,
  );
});
