import { once } from 'node:events';
import { connect } from 'node:net';
import { connect as connectTls, createSecureContext } from 'node:tls';

// A minimal client for the loads that h2load cannot generate, as h2load uses only one host name.

const secureContext = createSecureContext();

/** Opens one HTTP/1.1 connection to loopback, over TLS if there is a `servername`. */
export async function openConnection(port, servername) {
  const options = { port, host: '127.0.0.1', noDelay: true };
  const socket = servername
    ? connectTls({ ...options, servername, secureContext, rejectUnauthorized: false })
    : connect(options);
  await once(socket, servername ? 'secureConnect' : 'connect');

  let received = '';
  let pending;

  socket.setEncoding('latin1').on('data', (text) => {
    received += text;
    const bodyStart = received.indexOf('\r\n\r\n') + 4;
    const length = Number(/^content-length: (\d+)/im.exec(received)?.[1] ?? 0);
    if (bodyStart < 4 || received.length < bodyStart + length) return;

    pending.resolve({ status: Number(received.slice(9, 12)), body: received.slice(bodyStart) });
    received = '';
  });
  socket
    .on('error', () => {})
    .on('close', () => pending?.reject(new Error('The connection closed')));

  return {
    socket,
    [Symbol.dispose]: () => socket.destroy(),

    async get(host, path, { fields = '', expected = 200 } = {}) {
      pending = Promise.withResolvers();
      socket.write(`GET ${path} HTTP/1.1\r\nHost: ${host}\r\n${fields}\r\n`);

      const { status, body } = await pending.promise;
      if (status !== expected) throw new Error(`${host} responded with ${status}: ${body}`);
      return body;
    },
  };
}

/** Calls `act` with each number below `count`, `width` at a time. */
export async function inParallel(count, width, act) {
  let next = 0;
  const lane = async () => {
    while (next < count) await act(next++);
  };
  await Promise.all(Array.from({ length: width }, lane));
}
