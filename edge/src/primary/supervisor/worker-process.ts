import cluster, { type Worker } from 'node:cluster';
import { PortInUseError, StartupError } from '@lintel/shared/input/startup-error';
import type { MetricsSnapshot } from '@lintel/shared/metrics/process-registry';
import type { BirpcReturn } from 'birpc';
import { openChannel } from '../../ipc/channel.ts';
import type {
  PrimaryCalls,
  StartupCalls,
  WorkerAssignment,
  WorkerCalls,
} from '../../ipc/contract.ts';
import { workerEnvironment } from './tuning.ts';

/** A stuck worker delays a scrape, the change feed or shutdown by at most these times. */
const SCRAPE_TIMEOUT_MS = 2000;
const NOTIFY_TIMEOUT_MS = 50;
const EXIT_TIMEOUT_MS = 3000;

/** The primary's handle on one worker. */
export class WorkerProcess {
  readonly started: Promise<void>;
  /** Resolves with the signal or the exit code. */
  readonly exited: Promise<string | number>;
  /** Whether the worker has made its first call, and so can receive calls. */
  isRegistered = false;
  isServing = false;

  readonly #worker: Worker;
  readonly #calls: BirpcReturn<WorkerCalls, PrimaryCalls & StartupCalls>;

  constructor(assign: () => WorkerAssignment, primary: PrimaryCalls) {
    const start = Promise.withResolvers<void>();
    this.started = start.promise;
    this.#worker = cluster.fork(workerEnvironment(process.env));

    this.#calls = openChannel<WorkerCalls, PrimaryCalls & StartupCalls>(this.#worker, {
      ...primary,
      register: () => {
        this.isRegistered = true;
        return assign();
      },
      started: (problem, portInUse) => {
        this.isServing = problem === undefined;
        if (problem === undefined) start.resolve();
        else if (portInUse) start.reject(new PortInUseError(problem, portInUse));
        else start.reject(new StartupError(problem));
      },
    });

    this.exited = new Promise((resolve) => {
      const onExit = (reason: string | number): void => {
        this.isServing = false;
        this.#calls.$close();
        start.reject(new StartupError(`A worker exited while starting (${reason})`));
        resolve(reason);
      };

      this.#worker.once('exit', (code, signal) => onExit(signal ?? code));
      // Either the process could not be spawned, or a message could not be sent as it died.
      this.#worker.on('error', ({ message }) => {
        if (this.pid === undefined) onExit(message);
      });
    });
  }

  get pid(): number | undefined {
    return this.#worker.process.pid;
  }

  /**
   * Makes a call and waits briefly for it. Never rejects. Messages arrive in order, so a call that
   * times out is still applied before any later look-up result.
   */
  async notify(call: (worker: WorkerCalls) => unknown): Promise<void> {
    if (this.isRegistered) {
      await withTimeout(NOTIFY_TIMEOUT_MS, Promise.try(call, this.#calls)).catch(() => {});
    }
  }

  snapshot(): Promise<MetricsSnapshot> {
    return withTimeout(SCRAPE_TIMEOUT_MS, this.#calls.metrics());
  }

  async stop(drainTimeoutMs: number): Promise<void> {
    const kill = (): unknown => this.#worker.process.kill('SIGKILL');

    if (this.isServing) this.notify((worker) => worker.stop(drainTimeoutMs));
    else kill();

    await withTimeout(drainTimeoutMs + EXIT_TIMEOUT_MS, this.exited).catch(kill);
    await this.exited;
  }
}

function withTimeout<Result>(timeoutMs: number, promise: Promise<Result>): Promise<Result> {
  const timeout = Promise.withResolvers<never>();
  const timer = setTimeout(
    () => timeout.reject(new Error('The worker did not respond in time')),
    timeoutMs,
  );

  return Promise.race([promise, timeout.promise]).finally(() => clearTimeout(timer));
}
