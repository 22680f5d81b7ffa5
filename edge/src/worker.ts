import { captureProcessOutput } from '@lintel/shared/core/plugins/capture-output';
import { PortInUseError, StartupError } from '@lintel/shared/input/startup-error';
import { LineQueue } from '@lintel/shared/logging/line-queue';
import { LogTree } from '@lintel/shared/logging/log-tree';
import { createProcessRegistry } from '@lintel/shared/metrics/process-registry';
import { openTracer } from '@lintel/shared/tracing/open-tracer';
import { Plugins } from './actions/plugins.ts';
import { openChannel } from './ipc/channel.ts';
import type { PrimaryCalls, StartupCalls, WorkerCalls } from './ipc/contract.ts';
import { countDroppedLines } from './telemetry/metrics/dropped-lines.ts';
import { Worker } from './worker/worker.ts';

// The entry point of a worker process. It exits when the primary tells it to stop, or disconnects.

// Ignore signals sent to the whole process group, because the primary coordinates shutdown.
process.on('SIGTERM', () => {}).on('SIGINT', () => {});

const registry = createProcessRegistry();
const ready = Promise.withResolvers<Worker>();

const primary = openChannel<PrimaryCalls & StartupCalls, WorkerCalls>(process, {
  update: async (state) => (await ready.promise).update(state),
  applyChanges: async (changes) => (await ready.promise).lookups.applyChanges(changes),
  markForRevalidation: async () => (await ready.promise).lookups.markForRevalidation(),
  purge: async (purges) => (await ready.promise).cache.memory.purge(purges),
  metrics: () => registry.getMetricsAsJSON(),
  stop: async (drainTimeoutMs) => {
    await (await ready.promise).close(drainTimeoutMs);
    await logQueue.flush();
    process.exit();
  },
});

const logQueue = new LineQueue((text) => primary.writeLog(text));
countDroppedLines(registry, 'main', logQueue);

const { settings, slot, state } = await primary.register();
const logs = new LogTree(state.logLevels, logQueue);
captureProcessOutput(logs);

try {
  const tracer = await openTracer(settings.tracing, logs.get('tracing'));
  const plugins = await Plugins.start(settings.plugins ?? [], logs);
  const worker = new Worker({ settings, slot, primary, registry, logs, tracer, plugins });
  worker.update(state);
  ready.resolve(worker);

  await worker.listen();
  await primary.started();
} catch (err) {
  if (!(err instanceof StartupError)) {
    logs.get('edge.workers').error({ err }, 'A worker could not start');
  }

  await logQueue.flush();
  await primary.started(
    (err as Error).message,
    err instanceof PortInUseError ? err.port : undefined,
  );
  process.exit(1);
}
