import { join } from 'node:path';
import type { ControlPlane } from '@lintel/control-plane';
import type { Edge } from '@lintel/edge';
import { captureProcessOutput } from '@lintel/shared/core/plugins/capture-output';
import { LogOutput } from '@lintel/shared/logging/log-output';
import { LogTree } from '@lintel/shared/logging/log-tree';
import { createProcessRegistry } from '@lintel/shared/metrics/process-registry';
import { openTracer } from '@lintel/shared/tracing/open-tracer';
import type { Tracer } from '@lintel/shared/tracing/tracer';
import { leavesOf } from '../config/leaves.ts';
import type { Settings } from '../config/settings.ts';
import { describeFirstSteps, describeListeners } from './banner.ts';
import { untilStopSignal } from './lifetime.ts';

export type Role = 'start' | 'edge' | 'control-plane';

interface Node {
  settings: Settings;
  logs: LogTree;
  logOutput: LogOutput;
  role: Role;
  /** For the control plane. An edge's workers have their own. */
  tracer: Tracer | undefined;
  isServing: boolean;
}

const ON_A_LAPTOP = { host: '127.0.0.1', httpPort: 8080, httpsPort: 8443 };
const ON_A_SERVER = { httpPort: 80, httpsPort: 443 };

/** In the build, this module lies in dist/chunks/. */
const WORKER_ENTRY = join(import.meta.dirname, '../worker.js');
const DASHBOARD_DIR = join(import.meta.dirname, '../dashboard');

/** Runs one half or both, until a signal. Each half is loaded only if it is to run. */
export async function serve(role: Role, settings: Settings): Promise<void> {
  await using running = new AsyncDisposableStack();

  const logOutput = running.adopt(await LogOutput.open(settings.log), close);
  logOutput.scrubber.hide(
    leavesOf(settings).flatMap(({ value, isSecret }) => (isSecret ? value : [])),
  );

  const logs = new LogTree(settings.log.level, logOutput);
  const stopSignal = untilStopSignal(logs.get('lintel'));
  captureProcessOutput(logs);

  const tracer =
    role === 'edge' ? undefined : await openTracer(settings.tracing, logs.get('tracing'));
  running.defer(() => tracer?.close());
  const node = { settings, logs, logOutput, role, tracer, isServing: false };

  // Closed in the opposite order: the edge needs its control plane while it drains.
  const controlPlane =
    role === 'edge' ? undefined : running.adopt(await startControlPlane(node), close);
  const edge =
    role === 'control-plane'
      ? undefined
      : running.adopt(await startEdge(node, controlPlane), close);

  const firstSteps =
    edge && controlPlane ? `${describeFirstSteps(edge, controlPlane, settings.dataDir)}\n` : '';
  process.stdout.write(`${describeListeners(edge, controlPlane)}\n${firstSteps}`);

  node.isServing = true;
  await stopSignal;
  node.isServing = false;
}

async function startControlPlane(node: Node): Promise<ControlPlane> {
  const { settings, logs, logOutput } = node;
  const half = await import('@lintel/control-plane');
  const { dataDir, encryptionKey } = settings;

  const controlPlane = await half.startControlPlane({
    settings: settings.controlPlane,
    dataDir,
    encryptionKey,
    dashboardDir: DASHBOARD_DIR,
    edgesAreUp: () => node.isServing,
    logs,
    tracer: node.tracer,
    // Under `start` the edge reports on this process.
    processRegistry: node.role === 'control-plane' ? createProcessRegistry() : undefined,
  });

  logOutput.scrubber.hide([
    controlPlane.adminToken,
    controlPlane.edgeToken,
    controlPlane.encryptionKey,
  ]);
  return controlPlane;
}

async function startEdge(
  { settings, logs, logOutput }: Node,
  own: ControlPlane | undefined,
): Promise<Edge> {
  const half = await import('@lintel/edge');
  const { edge, tracing, redis, encryptionKey } = settings;
  const common = {
    tracing,
    redis,
    encryptionKey,
    workerEntry: WORKER_ENTRY,
    logs,
    logOutput,
    registries: own ? [own.registry] : [],
  };

  if (!own) return half.startEdge({ ...common, settings: edge, defaults: ON_A_SERVER });

  // The same calls over HTTP as in a cluster, so that there is only one way for them to go wrong.
  const controlPlane = { ...edge.controlPlane, url: own.url, token: own.edgeToken };
  const internal = { token: own.adminToken, ...edge.internal };
  return half.startEdge({
    ...common,
    settings: { ...edge, controlPlane, internal },
    defaults: ON_A_LAPTOP,
  });
}

function close(part: { close(): Promise<void> }): Promise<void> {
  return part.close();
}
