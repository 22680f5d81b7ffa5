// Loaded into Lintel with --import. It acts as another program that takes a UDP port as soon as the
// primary has found it free, before any worker can bind it. PORTS_TO_TAKE says how many times.
import { createSocket } from 'node:dgram';
import { subscribe } from 'node:diagnostics_channel';

let remaining = Number(process.env.PORTS_TO_TAKE);

subscribe('udp.socket', ({ socket }) => {
  socket.once('listening', () => {
    const { address, port } = socket.address();

    socket.once('close', () => {
      if (remaining-- <= 0) return;
      createSocket('udp4').bind(port, address).unref();
      process.stdout.write(`Took port ${port}\n`);
    });
  });
});
