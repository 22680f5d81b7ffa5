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

interface ServeContext {
  settings: Settings;
  logs: LogTree;
  logOutput: LogOutput;
  role: Role;
  /** The control plane's tracer. An edge's workers have their own. */
  tracer: Tracer | undefined;
  isServing: boolean;
}

const LOCAL_DEFAULTS = { host: '127.0.0.1', httpPort: 8080, httpsPort: 8443 };
const SERVER_DEFAULTS = { httpPort: 80, httpsPort: 443 };

/** These paths are relative to dist/chunks/, where the build puts this module. */
const WORKER_ENTRY = join(import.meta.dirname, '../worker.js');
const DASHBOARD_DIR = join(import.meta.dirname, '../dashboard');

/** Runs the edge, the control plane or both until a stop signal. It imports only what runs. */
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
  const context = { settings, logs, logOutput, role, tracer, isServing: false };

  // These close in reverse order, because the edge needs its control plane while it drains.
  const controlPlane =
    role === 'edge' ? undefined : running.adopt(await runControlPlane(context), close);
  const edge =
    role === 'control-plane'
      ? undefined
      : running.adopt(await runEdge(context, controlPlane), close);

  const firstSteps =
    edge && controlPlane ? `${describeFirstSteps(edge, controlPlane, settings.dataDir)}\n` : '';
  process.stdout.write(`${describeListeners(edge, controlPlane)}\n${firstSteps}`);

  context.isServing = true;
  await stopSignal;
  context.isServing = false;
}

async function runControlPlane(context: ServeContext): Promise<ControlPlane> {
  const { settings, logs, logOutput } = context;
  const { startControlPlane } = await import('@lintel/control-plane');
  const { dataDir, encryptionKey } = settings;

  const controlPlane = await startControlPlane({
    settings: settings.controlPlane,
    dataDir,
    encryptionKey,
    dashboardDir: DASHBOARD_DIR,
    edgesAreUp: () => context.isServing,
    logs,
    tracer: context.tracer,
    // Under `start`, the edge reports this process's metrics.
    processRegistry: context.role === 'control-plane' ? createProcessRegistry() : undefined,
  });

  logOutput.scrubber.hide([
    controlPlane.adminToken,
    controlPlane.edgeToken,
    controlPlane.encryptionKey,
  ]);
  return controlPlane;
}

async function runEdge(
  { settings, logs, logOutput }: ServeContext,
  local: ControlPlane | undefined,
): Promise<Edge> {
  const { startEdge } = await import('@lintel/edge');
  const { edge, tracing, redis, encryptionKey } = settings;
  const common = {
    tracing,
    redis,
    encryptionKey,
    workerEntry: WORKER_ENTRY,
    logs,
    logOutput,
    registries: local ? [local.registry] : [],
  };

  if (!local) return startEdge({ ...common, settings: edge, defaults: SERVER_DEFAULTS });

  const { delegation } = settings.controlPlane;
  if (delegation && !delegation.hook && !edge.connectors?.some(({ type }) => type === 'dns')) {
    logs
      .get('lintel')
      .warn('controlPlane.delegation has no hook, and this edge has no dns connector to serve it');
  }

  // The edge calls the local control plane over HTTP, as in a cluster, so there is one code path.
  const controlPlane = { ...edge.controlPlane, url: local.url, token: local.edgeToken };
  const internal = { token: local.adminToken, ...edge.internal };
  return startEdge({
    ...common,
    settings: { ...edge, controlPlane, internal },
    defaults: LOCAL_DEFAULTS,
  });
}

function close(part: { close(): Promise<void> }): Promise<void> {
  return part.close();
}
