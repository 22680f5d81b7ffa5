import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { freePort } from '../../support/scratch.ts';
import { startControlPlane, startEdge } from '../lintel.ts';
import { residentMegabytes } from '../process-stats.ts';
import { inParallel, openConnection } from '../raw-client.ts';
import { format, printTable } from '../report.ts';
import { LOAD_CORE } from '../rig.ts';

const SOCKETS = 10_000;
const UPGRADE = 'Connection: Upgrade\r\nUpgrade: websocket\r\n';
const ORIGIN_SCRIPT = join(import.meta.dirname, '../upgrading-origin.ts');

/**
 * Measures the edge's memory for each idle WebSocket over TLS, excluding the kernel's socket
 * buffers. There are two workers and a separate origin process, so that no process needs 20,000
 * descriptors.
 */
export async function webSockets(rig) {
  const port = await freePort();
  await rig.spawn(LOAD_CORE, process.execPath, [ORIGIN_SCRIPT, `${port}`]).waitForPort(port);

  const controlPlane = await startControlPlane(rig);
  await controlPlane.addDomain({ name: 'chat.test', origin: `http://127.0.0.1:${port}` });
  const edge = await startEdge(rig, controlPlane, { edge: { workers: 2 } });
  const before = residentMegabytes(edge.pid);

  await inParallel(SOCKETS, 32, async () => {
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
