import { createSocket } from 'node:dgram';
import { on, once } from 'node:events';
import { connect } from 'node:net';
import dnsPacket from 'dns-packet';

/** Encodes a query. `edns` holds the fields of an OPT record, and the rest those of the message. */
export function dnsQuery(name, type, { edns, ...message } = {}) {
  return dnsPacket.encode({
    type: 'query',
    id: 1,
    questions: [{ name, type }],
    additionals: edns ? [{ type: 'OPT', name: '.', ...edns }] : [],
    ...message,
  });
}

/** Puts a message's length before it, as TCP needs. */
export function framed(message) {
  return Buffer.concat([Buffer.from([message.length >> 8, message.length & 0xff]), message]);
}

/** The values of a response's TXT records. */
export const txtValues = ({ answers }) => answers.map(({ data }) => data.join(''));

const decode = (bytes) => ({ ...dnsPacket.decode(bytes), bytes });

/** A client that, like a resolver, accepts responses only from the address that it asks. */
export async function udpClient(port, { host = '127.0.0.1', from } = {}) {
  const socket = createSocket(host.includes(':') ? 'udp6' : 'udp4');
  await once(socket.bind(0, from ?? (host.includes(':') ? '::1' : '127.0.0.1')), 'listening');
  socket.connect(port, host);
  await once(socket, 'connect');
  const messages = on(socket, 'message');

  return {
    send: (message) => socket.send(message),
    next: async () => decode((await messages.next()).value[0]),
    [Symbol.dispose]: () => socket.close(),
  };
}

export async function tcpClient(port, { host = '127.0.0.1', from } = {}) {
  const socket = connect({ port, host, localAddress: from, noDelay: true });
  const closed = new Promise((resolve) => socket.on('error', () => {}).once('close', resolve));
  await once(socket, 'connect');
  const chunks = on(socket, 'data', { close: ['close'] });
  let unread = Buffer.alloc(0);

  async function next() {
    while (unread.length < 2 || unread.length < 2 + unread.readUInt16BE()) {
      const { value, done } = await chunks.next();
      if (done) throw new Error('The connection was closed');
      unread = Buffer.concat([unread, value[0]]);
    }

    const message = unread.subarray(2, 2 + unread.readUInt16BE());
    unread = unread.subarray(2 + message.length);
    return decode(message);
  }

  return {
    socket,
    closed,
    send: (message) => socket.write(framed(message)),
    next,
    [Symbol.dispose]: () => socket.destroy(),
  };
}

/** Sends one message to a loopback port, and returns the decoded response. */
export async function askDns(port, message, { transport = 'udp', ...addresses } = {}) {
  using client = await (transport === 'udp' ? udpClient : tcpClient)(port, addresses);
  client.send(message);
  return await client.next();
}
