import { StartupError } from '@lintel/shared/input/startup-error';
import type { Logger, LogSettings } from '@lintel/shared/logging/logger';
import { createProcessRegistry } from './metrics/process-registry.ts';
import { Traffic } from './traffic.ts';
import {
  type Enrolment,
  openChannel,
  type PrimaryCalls,
  type WorkerCalls,
} from './workers/contract.ts';

/** Resolves once this worker is serving. The process ends when the primary says so, or is gone. */
export async function runWorker(createLogger: (settings: LogSettings) => Logger): Promise<Logger> {
  // A signal to the whole process group is the primary's to act on.
  process.on('SIGTERM', () => {}).on('SIGINT', () => {});

  const registry = createProcessRegistry();
  const ready = Promise.withResolvers<Traffic>();

  const primary = openChannel<PrimaryCalls & Enrolment, WorkerCalls>(process, {
    update: async (state) => (await ready.promise).update(state),
    apply: async (changes) => (await ready.promise).directory.apply(changes),
    distrustAll: async () => (await ready.promise).directory.distrustAll(),
    metrics: () => registry.getMetricsAsJSON(),
    stop: async (drainTimeoutMs) => {
      await (await ready.promise).close(drainTimeoutMs);
      process.exit();
    },
  });

  const { settings, place, state } = await primary.assignment();
  const logger = createLogger(settings.log);
  const traffic = new Traffic({ settings, place, primary, registry, logger });
  traffic.update(state);
  ready.resolve(traffic);

  try {
    await traffic.listen();
    await primary.started();
    return logger;
  } catch (error) {
    if (!(error instanceof StartupError)) throw error;

    await primary.started(error.message);
    process.exit(1);
  }
}
