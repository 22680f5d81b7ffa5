import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';

async function bind() {
  const socket = createSocket({ type: 'udp4', recvBufferSize: 1 << 22 }).on('error', () => {});
  await once(socket.bind(0, '127.0.0.1'), 'listening');

  return socket;
}

/**
 * Simulates a NAT between one client and a UDP port on loopback, and records what each side sends.
 * A datagram is forwarded if `passes(sender, datagram)` is true, where `sender` is 'client' or
 * 'edge'. `rebind` switches to a new outside port.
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
