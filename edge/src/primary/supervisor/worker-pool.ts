import cluster from 'node:cluster';
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from '@lintel/shared/logging/logger';
import type { NodeState, PrimaryCalls, WorkerCalls } from '../../ipc/contract.ts';
import type { ResolvedSettings } from '../../settings/resolved-settings.ts';
import { V8_FLAGS } from './tuning.ts';
import { WorkerProcess } from './worker-process.ts';

export interface WorkerPoolOptions {
  /** The path of the built worker.ts. */
  entry: string;
  settings: ResolvedSettings;
  primary: PrimaryCalls;
  state(): NodeState;
  logger: Logger;
}

/** The minimum time between restarts of one slot, so that a crashing worker does not spin. */
const MIN_RESTART_INTERVAL_MS = 1000;

/** Starts and supervises the worker processes, and replaces any that dies. */
export class WorkerPool {
  restarts = 0;

  readonly #options: WorkerPoolOptions;
  readonly #workers: WorkerProcess[] = [];
  readonly #secret = randomUUID();
  #isStopping = false;

  constructor(options: WorkerPoolOptions) {
    this.#options = options;
  }

  get serving(): WorkerProcess[] {
    return this.#workers.filter(({ isServing }) => isServing);
  }

  async start(): Promise<void> {
    // Workers accept connections themselves, on sockets that the primary keeps open. A busy worker
    // therefore takes fewer connections, and no connection passes through the primary.
    cluster.schedulingPolicy = cluster.SCHED_NONE;
    cluster.setupPrimary({
      exec: this.#options.entry,
      args: [],
      execArgv: V8_FLAGS,
      serialization: 'advanced',
    });

    const indexes = Array.from({ length: this.#options.settings.workers }, (_, index) => index);
    await Promise.all(indexes.map((index) => this.#fork(index).started));

    for (const index of indexes) this.#supervise(index);
  }

  async notifyAll(call: (worker: WorkerCalls) => unknown): Promise<void> {
    await Promise.all(this.#workers.map((worker) => worker.notify(call)));
  }

  async stop(drainTimeoutMs: number): Promise<void> {
    this.#isStopping = true;
    await Promise.all(this.#workers.map((worker) => worker.stop(drainTimeoutMs)));
  }

  #fork(index: number): WorkerProcess {
    const { settings, primary, state } = this.#options;
    const slot = { index, count: settings.workers, secret: this.#secret };

    const worker = new WorkerProcess(() => ({ settings, slot, state: state() }), primary);
    this.#workers[index] = worker;
    return worker;
  }

  async #supervise(index: number): Promise<void> {
    const { logger } = this.#options;
    let earliestRestartMs = 0;

    for (let worker = this.#workers[index]; worker; worker = this.#fork(index)) {
      worker.started.catch(({ message }) => {
        if (!this.#isStopping) logger.error(message);
      });
      const reason = await worker.exited;
      if (this.#isStopping) return;

      logger.error({ worker: index, reason }, 'A worker died; replacing it');
      await sleep(Math.max(earliestRestartMs - performance.now(), 0), undefined, { ref: false });
      if (this.#isStopping) return;

      earliestRestartMs = performance.now() + MIN_RESTART_INTERVAL_MS;
      this.restarts++;
    }
  }
}
