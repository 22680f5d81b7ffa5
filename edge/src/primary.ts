import type { Logger } from '@lintel/shared/logging/logger';
import type { ChangesAnswer } from '@lintel/shared/protocol/change-feed';
import type { CompleteSettings } from './complete-settings.ts';
import { ChangeFollower } from './lookup/node/change-follower.ts';
import { ControlPlaneClient } from './lookup/node/control-plane-client.ts';
import { ControlPlaneSource } from './lookup/node/control-plane-source.ts';
import { NodeLookups } from './lookup/node/node-lookups.ts';
import { countLookups } from './metrics/lookup-metrics.ts';
import { createProcessRegistry } from './metrics/process-registry.ts';
import { addCounter, addGauge } from './metrics/scraped.ts';
import { SummedMetrics } from './metrics/summed-metrics.ts';
import { FleetState } from './redis/fleet-state.ts';
import type { RedisLink } from './redis/redis-link.ts';
import { SharedAnswers } from './redis/shared-answers.ts';
import type { NodeState } from './workers/contract.ts';
import { TicketKeys } from './workers/ticket-keys.ts';
import { WorkerPool } from './workers/worker-pool.ts';

export interface PrimaryOptions {
  settings: CompleteSettings;
  workerEntry: string;
  redis: RedisLink | undefined;
  logger: Logger;
}

/**
 * Wires together what a node does once for all its workers: look-ups beyond their memory, the
 * change feed, ticket keys and the sum of their metrics. No client's bytes pass through it.
 */
export class Primary {
  readonly workers: WorkerPool;

  readonly #client: ControlPlaneClient;
  readonly #fleet: FleetState | undefined;
  readonly #lookups: NodeLookups;
  readonly #follower: ChangeFollower;
  readonly #ticketKeys: TicketKeys;
  readonly #metrics: SummedMetrics;

  constructor({ settings, workerEntry, redis, logger }: PrimaryOptions) {
    const registry = createProcessRegistry();
    const counts = countLookups(registry);
    const shareState = (): unknown =>
      this.workers.tellAll((worker) => worker.update(this.#state()));

    this.#client = new ControlPlaneClient(settings.controlPlane);
    this.#fleet = redis && new FleetState(redis);
    this.#lookups = new NodeLookups({
      settings: settings.lookups,
      controlPlane: new ControlPlaneSource(this.#client, settings.lookups.unknownPerSec, counts),
      redis:
        redis && this.#fleet && new SharedAnswers(redis, this.#fleet, settings.lookups, counts),
      counts,
      logger,
    });

    this.#follower = new ChangeFollower(
      this.#client,
      {
        onAnswer: (answer, isFirst) => this.#applyChanges(answer, isFirst),
        onLiveness: shareState,
      },
      logger,
    );
    this.#ticketKeys = new TicketKeys(settings.ticketKeyRotationSec * 1000, redis, shareState);

    this.workers = new WorkerPool({
      entry: workerEntry,
      settings,
      primary: {
        ask: (question) => this.#lookups.ask(question),
        challenge: (challenge) => this.#lookups.challenge(challenge),
      },
      state: () => this.#state(),
      logger,
    });

    this.#metrics = new SummedMetrics(registry);
    addGauge(
      registry,
      { name: 'lintel_workers', help: 'Workers that are serving' },
      () => this.workers.serving.length,
    );
    addCounter(registry, { name: 'lintel_worker_restarts_total', help: 'Workers replaced' }, () => [
      [{}, this.workers.restarts],
    ]);
    addGauge(
      registry,
      { name: 'lintel_change_feed_up', help: '1 while changes are being followed' },
      () => Number(this.#follower.isLive),
    );
    if (redis)
      addGauge(registry, { name: 'lintel_redis_up', help: '1 while Redis is in use' }, () =>
        Number(redis.isUp),
      );
  }

  /** Resolves when every worker is serving. It waits for neither Redis nor the control plane. */
  async start(): Promise<void> {
    Promise.resolve(this.#fleet?.loaded).then((cursor) => this.#follower.run(cursor));
    await this.workers.start();
  }

  metrics(): Promise<string> {
    return this.#metrics.render(this.workers.serving);
  }

  async close(drainTimeoutMs: number): Promise<void> {
    await this.workers.stop(drainTimeoutMs);
    this.#follower.stop();
    this.#ticketKeys.close();
    await this.#client.close();
  }

  #state(): NodeState {
    return { isFeedLive: this.#follower.isLive, ticketKeys: this.#ticketKeys.current };
  }

  async #applyChanges(
    { cursor, reset, changes }: ChangesAnswer,
    isFirstCursor: boolean,
  ): Promise<void> {
    if (reset) {
      // Where the fleet had no cursor, Redis is new or was flushed, and holds nothing old.
      if (!isFirstCursor) this.#fleet?.distrustAnswers();
      this.#lookups.distrustAll();
      await this.workers.tellAll((worker) => worker.distrustAll());
    } else {
      await this.#lookups.apply(changes);
      await this.workers.tellAll((worker) => worker.apply(changes));
    }

    this.#fleet?.advanceTo(cursor);
  }
}
