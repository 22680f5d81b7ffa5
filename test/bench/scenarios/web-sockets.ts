import { execSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { startControlPlane, startEdge } from '../lintel.ts';
import { inParallel, openConnection } from '../raw-client.ts';
import { format, printTable } from '../report.ts';
import { residentMegabytes } from '../usage.ts';

const UPGRADE = 'Connection: Upgrade\r\nUpgrade: websocket\r\n';

/** What an idle WebSocket over TLS costs the edge, without the kernel's socket buffers. */
export async function webSockets(rig) {
  const origin = createServer((socket) => {
    socket
      .on('error', () => {})
      .once('data', () => socket.write(`HTTP/1.1 101 X\r\n${UPGRADE}\r\n`));
  });
  await once(origin.listen(0, '127.0.0.1').unref(), 'listening');

  const controlPlane = await startControlPlane(rig);
  await controlPlane.addDomain({
    name: 'chat.test',
    origin: `http://127.0.0.1:${origin.address().port}`,
  });
  const edge = await startEdge(rig, controlPlane);
  const before = residentMegabytes(edge.pid);

  await inParallel(socketCount(), 32, async () => {
    const connection = rig.stack.use(await openConnection(edge.port, 'chat.test'));
    await connection.get('chat.test', '/', { fields: UPGRADE, expected: 101 });
  });
  await sleep(10_000);

  const after = residentMegabytes(edge.pid);
  const open = await edge.metric('lintel_open_websockets');
  printTable('Idle WebSockets', [
    ['Open', 'Resident before, MB', 'After, MB', 'Each, KB'],
    [format(open), format(before), format(after), format(((after - before) * 1024) / open)],
  ]);
}

/** Each takes two descriptors in the worker, which needs a few for itself. */
function socketCount() {
  const maxDescriptors = Number(execSync('ulimit -H -n', { encoding: 'utf8' })) || Infinity;
  return Math.min(10_000, Math.floor(maxDescriptors / 2) - 100);
}
