import { join } from 'node:path';
import type { ControlPlane } from '@lintel/control-plane';
import type { Edge } from '@lintel/edge';
import { createLogger, type Logger } from '@lintel/shared/logging/logger';
import type { Settings } from '../config/settings.ts';
import { describeFirstSteps, describeListeners } from './banner.ts';
import { surviveUncaughtErrors, untilStopSignal } from './lifetime.ts';

export type Role = 'start' | 'edge' | 'control-plane';

const ON_A_LAPTOP = { host: '127.0.0.1', httpPort: 8080, httpsPort: 8443 };
const ON_A_SERVER = { httpPort: 80, httpsPort: 443 };

/** In the build, this module is part of dist/cli.js. */
const WORKER_ENTRY = join(import.meta.dirname, 'worker.js');

/** Runs one half or both, until a signal. Each half is loaded only if it is to run. */
export async function serve(role: Role, settings: Settings): Promise<void> {
  const logger = createLogger(settings.log);
  const stopSignal = untilStopSignal(logger);
  await using running = new AsyncDisposableStack();

  // Closed in the opposite order: the edge needs its control plane while it drains.
  const controlPlane =
    role === 'edge' ? undefined : running.adopt(await startControlPlane(settings, logger), close);
  const edge =
    role === 'control-plane'
      ? undefined
      : running.adopt(await startEdge(settings, controlPlane, logger), close);

  surviveUncaughtErrors(logger);
  console.log(describeListeners(edge, controlPlane));
  if (edge && controlPlane) console.log(describeFirstSteps(edge, controlPlane, settings.dataDir));

  await stopSignal;
}

async function startControlPlane(settings: Settings, logger: Logger): Promise<ControlPlane> {
  const half = await import('@lintel/control-plane');
  const { controlPlane, dataDir, encryptionKey } = settings;

  return half.startControlPlane({ settings: controlPlane, dataDir, encryptionKey, logger });
}

async function startEdge(
  settings: Settings,
  own: ControlPlane | undefined,
  logger: Logger,
): Promise<Edge> {
  const half = await import('@lintel/edge');
  const { edge, log, redis, encryptionKey } = settings;
  const common = { log, redis, encryptionKey, workerEntry: WORKER_ENTRY, logger };

  if (!own) return half.startEdge({ ...common, settings: edge, defaults: ON_A_SERVER });

  // The same calls over HTTP as in a cluster, so that there is only one way for them to go wrong.
  const controlPlane = { ...edge.controlPlane, url: own.url, token: own.edgeToken };
  return half.startEdge({ ...common, settings: { ...edge, controlPlane }, defaults: ON_A_LAPTOP });
}

function close(half: Edge | ControlPlane): Promise<void> {
  return half.close();
}
