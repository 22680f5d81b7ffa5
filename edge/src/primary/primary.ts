import cluster from 'node:cluster';
import { hostname } from 'node:os';
import type { LineQueue } from '@lintel/shared/logging/line-queue';
import type { LogOutput } from '@lintel/shared/logging/log-output';
import type { LogTree } from '@lintel/shared/logging/log-tree';
import { createProcessRegistry } from '@lintel/shared/metrics/process-registry';
import type { ChangesResponse } from '@lintel/shared/protocol/change-feed';
import type { Registry } from 'prom-client';
import { PrimaryCache } from '../actions/cache/primary/primary-cache.ts';
import { RedisCache } from '../actions/cache/primary/redis-cache.ts';
import { purgeFor } from '../actions/cache/store/purges.ts';
import { measureMemoryStore } from '../actions/cache/store/store-metrics.ts';
import { countDnsQueries, type DnsCounts } from '../dns/metrics.ts';
import type { NodeState } from '../ipc/contract.ts';
import { createPrimaryLookups } from '../lookup/chain.ts';
import { countLookups } from '../lookup/lookup-metrics.ts';
import { ChallengeClient } from '../lookup/primary/challenge-client.ts';
import { ControlPlaneClient } from '../lookup/primary/control-plane-client.ts';
import { FleetState } from '../lookup/primary/fleet-state.ts';
import type { PrimaryLookups } from '../lookup/primary/primary-lookups.ts';
import { VisitClient } from '../lookup/primary/visit-client.ts';
import type { RedisLink } from '../redis/redis-link.ts';
import type { ResolvedSettings } from '../settings/resolved-settings.ts';
import { countDroppedLines } from '../telemetry/metrics/dropped-lines.ts';
import { addCounter, addGauge } from '../telemetry/metrics/scraped.ts';
import { openAccessLogOutput } from '../telemetry/primary/access-log-output.ts';
import { SummedMetrics } from '../telemetry/primary/summed-metrics.ts';
import { UsageReporter } from '../telemetry/primary/usage-reporter.ts';
import { ChangeFollower } from './change-follower.ts';
import { WorkerPool } from './supervisor/worker-pool.ts';
import { TicketKeys } from './ticket-keys.ts';

export interface PrimaryOptions {
  settings: ResolvedSettings;
  /** The path of the built worker.ts. */
  workerEntry: string;
  redis: RedisLink | undefined;
  logs: LogTree;
  logOutput: LogOutput;
  /** Other metrics of this process, such as the control plane's under `lintel start`. */
  registries: Registry[];
}

/**
 * The primary process. It wires together what a node does once for all its workers: the later
 * look-up and cache tiers, the change feed, TLS ticket keys, logs, usage reports and metrics.
 */
export class Primary {
  readonly workers: WorkerPool;
  readonly dnsCounts: DnsCounts;

  readonly #client: ControlPlaneClient;
  readonly #fleet: FleetState | undefined;
  readonly #lookups: PrimaryLookups;
  readonly #visits: VisitClient;
  readonly #cache: PrimaryCache;
  readonly #follower: ChangeFollower;
  readonly #ticketKeys: TicketKeys;
  readonly #logs: LogTree;
  readonly #accessLog: LineQueue | undefined;
  readonly #usage: UsageReporter;
  readonly #metrics: SummedMetrics;

  constructor(options: PrimaryOptions) {
    const { settings, workerEntry, redis, logs, logOutput } = options;
    const logger = logs.get('edge.lookup');
    const registry = createProcessRegistry();
    const counts = countLookups(registry);
    const broadcastState = (): unknown =>
      this.workers.notifyAll((worker) => worker.update(this.#state()));

    this.#client = new ControlPlaneClient(settings.controlPlane);
    this.#fleet = redis && new FleetState(redis);
    this.#lookups = createPrimaryLookups({
      settings: settings.lookups,
      client: this.#client,
      redis: redis && this.#fleet && { link: redis, fleet: this.#fleet },
      counts,
      logger,
    });
    this.#visits = new VisitClient(settings.controlPlane, logger);
    const challenges = new ChallengeClient(this.#client, settings.lookups.unknownPerSec);

    this.#cache = new PrimaryCache({
      settings: settings.cache,
      redis: redis && new RedisCache(redis, settings.cache.maxRedisBytes),
      purgeWorkers: (purges) => this.workers.notifyAll((worker) => worker.purge(purges)),
    });
    cluster.on('exit', (worker) => this.#cache.releaseLocksOf(worker.process.pid));
    measureMemoryStore(registry, this.#cache.memory);

    this.#follower = new ChangeFollower(
      this.#client,
      {
        onChanges: (response, isFirst) => this.#applyChanges(response, isFirst),
        onLivenessChange: () => {
          broadcastState();
          // Report immediately, so that the control plane lists this edge from the start.
          this.#usage.send();
        },
      },
      logger,
    );
    this.#ticketKeys = new TicketKeys(settings.ticketKeyRotationSec * 1000, redis, broadcastState);

    this.#logs = logs;
    logs.on('levels', broadcastState);
    this.#accessLog = settings.accessLog ? openAccessLogOutput(settings.accessLog) : undefined;
    this.#usage = new UsageReporter({
      client: this.#client,
      edge: { id: this.#follower.id, hostname: hostname(), workers: settings.workers },
      intervalMs: settings.usageIntervalSec * 1000,
      isAccepted: () => this.#follower.isLive,
      logger: logs.get('edge.usage'),
    });

    this.workers = new WorkerPool({
      entry: workerEntry,
      settings,
      primary: {
        lookUp: (request) => this.#lookups.lookUp(request),
        reportVisit: (domain) => this.#visits.reportVisit(domain),
        fetchChallenge: (challenge) => challenges.fetch(challenge),
        writeLog: (text) => logOutput.write(text),
        writeAccessLog: (text, lineCount) => this.#accessLog?.write(text, lineCount),
        addUsage: (domains) => {
          for (const usage of domains) this.#usage.totals.add(usage);
        },
        getOrLock: (query) => this.#cache.getOrLock(query),
        completeFill: (fill) => this.#cache.completeFill(fill),
        invalidate: (purges) => this.#cache.invalidate(purges),
      },
      state: () => this.#state(),
      logger: logs.get('edge.workers'),
    });

    this.dnsCounts = countDnsQueries(registry);
    this.#metrics = new SummedMetrics([registry, ...options.registries]);
    this.#registerMetrics(registry, redis, logOutput);
  }

  /** Resolves when every worker is serving. It does not wait for Redis or the control plane. */
  async start(): Promise<void> {
    Promise.resolve(this.#fleet?.loaded).then((cursor) => this.#follower.run(cursor));
    await this.workers.start();
  }

  metrics(): Promise<string> {
    return this.#metrics.render(this.workers.serving);
  }

  async close(drainTimeoutMs: number): Promise<void> {
    await this.workers.stop(drainTimeoutMs);
    await Promise.all([this.#usage.close(), this.#accessLog?.flush()]);
    this.#follower.stop();
    this.#ticketKeys.close();
    this.#visits.close();
    this.#client.close();
  }

  #registerMetrics(registry: Registry, redis: RedisLink | undefined, logOutput: LogOutput): void {
    const gauge = (name: string, help: string, read: () => number | boolean): void =>
      addGauge(registry, { name, help }, () => Number(read()));
    const counter = (name: string, help: string, read: () => number): void =>
      addCounter(registry, { name, help }, () => [[{}, read()]]);

    gauge('lintel_workers', 'Workers that are serving', () => this.workers.serving.length);
    gauge('lintel_change_feed_up', '1 while the change feed is live', () => this.#follower.isLive);
    if (redis) gauge('lintel_redis_up', '1 while Redis is in use', () => redis.isUp);

    counter(
      'lintel_worker_restarts_total',
      'Workers that died and were replaced',
      () => this.workers.restarts,
    );
    counter(
      'lintel_usage_dropped_requests_total',
      'Requests left out of usage reports',
      () => this.#usage.totals.droppedRequests,
    );
    countDroppedLines(registry, 'main', logOutput);
    if (this.#accessLog) countDroppedLines(registry, 'access', this.#accessLog);
  }

  #state(): NodeState {
    return {
      isFeedLive: this.#follower.isLive,
      ticketKeys: this.#ticketKeys.current,
      logLevels: this.#logs.levels,
    };
  }

  async #applyChanges(
    { cursor, reset, changes }: ChangesResponse,
    isFirstCursor: boolean,
  ): Promise<void> {
    if (reset) {
      // If the fleet had no cursor, Redis is new or was flushed, so it has no outdated entries.
      if (!isFirstCursor) this.#fleet?.markForRevalidation();
      this.#lookups.markForRevalidation();
      await this.workers.notifyAll((worker) => worker.markForRevalidation());
      await (isFirstCursor ? this.#cache.purgeMemory([{}]) : this.#cache.purge([{}]));
    } else {
      await this.#lookups.applyChanges(changes);
      await Promise.all([
        this.workers.notifyAll((worker) => worker.applyChanges(changes)),
        this.#cache.purge(changes.map(purgeFor)),
      ]);
    }

    this.#fleet?.advanceTo(cursor);
  }
}
