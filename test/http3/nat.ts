import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';

async function bind() {
  const socket = createSocket({ type: 'udp4', recvBufferSize: 1 << 22 }).on('error', () => {});
  await once(socket.bind(0, '127.0.0.1'), 'listening');

  return socket;
}

/**
 * Stands between one client and a UDP port on loopback, and keeps what each has sent. `passes` is
 * asked about each datagram, with `client` or `edge`. `rebind` moves to another outside port.
 */
export async function startNat(edgePort, passes = () => true) {
  const inside = await bind();
  const nat = { port: inside.address().port, sent: { client: [], edge: [] }, passes, rebind };
  let client;
  let outside;

  function forward(sender, datagram, socket, port) {
    nat.sent[sender].push(datagram);
    if (nat.passes(sender, datagram)) socket.send(datagram, port, '127.0.0.1');
  }

  async function rebind() {
    const next = await bind();

    outside?.close();
    outside = next.on('message', (datagram) => forward('edge', datagram, inside, client.port));
  }

  await rebind();
  inside.on('message', (datagram, sender) => {
    client = sender;
    forward('client', datagram, outside, edgePort);
  });

  onTestFinished(() => {
    inside.close();
    outside.close();
  });
  return nat;
}

/** Sends datagrams to a UDP port on loopback, one after another. */
export async function sendDatagrams(port, datagrams) {
  await using socket = await bind();

  for (const datagram of datagrams) {
    await new Promise((resolve) => socket.send(datagram, port, '127.0.0.1', resolve));
  }
}
