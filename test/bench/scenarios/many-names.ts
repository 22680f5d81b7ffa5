import { startControlPlane, startEdge } from '../lintel.ts';
import { inParallel, openConnection } from '../raw-client.ts';
import { format, printTable } from '../report.ts';
import { familyOf, residentMegabytes } from '../usage.ts';
import { importNames, nameOf } from './scale.ts';

const NAMES = 100_000;
const STEPS = 10;

/** An edge's memory, with default caches, while names that all have their own certificate shake hands. */
export async function manyNames(rig) {
  const controlPlane = await startControlPlane(rig);
  await importNames(rig, controlPlane, 0, NAMES);

  const { port, pid } = await startEdge(rig, controlPlane);
  const [, worker] = familyOf(pid);
  const rows = [];

  for (let done = 0; done < NAMES; done += NAMES / STEPS) {
    await inParallel(NAMES / STEPS, 16, async (index) => {
      using connection = await openConnection(port, nameOf(done + index));
      await connection.get(nameOf(done + index), '/small');
    });
    rows.push(
      [
        done + NAMES / STEPS,
        residentMegabytes(worker),
        residentMegabytes(pid) - residentMegabytes(worker),
      ].map(format),
    );
  }

  printTable('Different names shaking hands', [['Names', 'Worker, MB', 'Primary, MB'], ...rows]);
}
