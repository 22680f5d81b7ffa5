import { captureProcessOutput } from '@lintel/shared/core/plugins/capture-output';
import { StartupError } from '@lintel/shared/input/startup-error';
import { LineQueue } from '@lintel/shared/logging/line-queue';
import { LogTree } from '@lintel/shared/logging/log-tree';
import { createProcessRegistry } from '@lintel/shared/metrics/process-registry';
import { openTracer } from '@lintel/shared/tracing/open-tracer';
import { Plugins } from './actions/plugins.ts';
import { openChannel } from './ipc/channel.ts';
import type { Enrolment, PrimaryCalls, WorkerCalls } from './ipc/contract.ts';
import { countDroppedLines } from './telemetry/metrics/dropped-lines.ts';
import { Traffic } from './worker/worker.ts';

// The life of a worker process. It ends when the primary says so, or is gone.

// A signal to the whole process group is the primary's to act on.
process.on('SIGTERM', () => {}).on('SIGINT', () => {});

const registry = createProcessRegistry();
const ready = Promise.withResolvers<Traffic>();

const primary = openChannel<PrimaryCalls & Enrolment, WorkerCalls>(process, {
  update: async (state) => (await ready.promise).update(state),
  apply: async (changes) => (await ready.promise).directory.apply(changes),
  distrustAll: async () => (await ready.promise).directory.distrustAll(),
  purge: async (purges) => (await ready.promise).cache.shelf.purge(purges),
  metrics: () => registry.getMetricsAsJSON(),
  stop: async (drainTimeoutMs) => {
    await (await ready.promise).close(drainTimeoutMs);
    await logQueue.flush();
    process.exit();
  },
});

const logQueue = new LineQueue((text) => primary.log(text));
countDroppedLines(registry, 'main', logQueue);

const { settings, place, state } = await primary.assignment();
const logs = new LogTree(state.logLevels, logQueue);
captureProcessOutput(logs);

try {
  const tracer = await openTracer(settings.tracing, logs.get('tracing'));
  const plugins = await Plugins.start(settings.plugins ?? [], logs);
  const traffic = new Traffic({ settings, place, primary, registry, logs, tracer, plugins });
  traffic.update(state);
  ready.resolve(traffic);

  await traffic.listen();
  await primary.started();
} catch (err) {
  if (!(err instanceof StartupError)) {
    logs.get('edge.workers').error({ err }, 'A worker could not start');
  }

  await logQueue.flush();
  await primary.started((err as Error).message);
  process.exit(1);
}
