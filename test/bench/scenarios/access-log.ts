import { h2load, LOADS } from '../h2load.ts';
import { startControlPlane, startEdge } from '../lintel.ts';
import { interleave, printComparison } from '../report.ts';

/**
 * Measures the CPU cost of the JSON access log per request, including the primary's file writes.
 */
export async function accessLog(rig) {
  const controlPlane = await startControlPlane(rig);
  const logging = await startEdge(rig, controlPlane, {
    edge: { accessLog: { directory: rig.folder.file('logs') } },
  });
  const silent = await startEdge(rig, controlPlane);
  const edges = [Object.assign(logging, { name: 'on' }), Object.assign(silent, { name: 'off' })];

  const results = await interleave(rig, edges, (edge) =>
    h2load(rig, edge, [...LOADS['HTTP/1.1'], '-D', `${rig.seconds}`]),
  );
  printComparison('The access log, over HTTP/1.1', results, {
    cpuPerRequest: 'CPU per request, µs',
  });
}
