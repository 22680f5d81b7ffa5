import type { Connector, WorkerSlot } from '@lintel/shared/core/connectors/connector';
import { listen } from '@lintel/shared/core/connectors/listen';
import { SecureContexts } from '@lintel/shared/core/connectors/tls/secure-contexts';
import { LoopMarker } from '@lintel/shared/core/pipeline/handlers/loops';
import { createPipeline, type Pipeline } from '@lintel/shared/core/pipeline/pipeline';
import type { LogTree } from '@lintel/shared/logging/log-tree';
import type { Tracer } from '@lintel/shared/tracing/tracer';
import type { Registry } from 'prom-client';
import { measureCache } from '../actions/cache/worker/cache-metrics.ts';
import { ResponseCache } from '../actions/cache/worker/response-cache.ts';
import { Spool } from '../actions/fastcgi/spool.ts';
import type { Plugins } from '../actions/plugins.ts';
import type { NodeState, PrimaryCalls } from '../ipc/contract.ts';
import { createWorkerLookups } from '../lookup/chain.ts';
import { countHandshakeWaits, countLookups } from '../lookup/lookup-metrics.ts';
import type { WorkerLookups } from '../lookup/worker/worker-lookups.ts';
import { HttpEndpoints } from '../origins/http-endpoint.ts';
import { PoolRegistry } from '../origins/pool-registry.ts';
import { type EdgeSite, routeExchange } from '../router/router.ts';
import { EdgeSiteCompiler } from '../router/site-compiler.ts';
import type { ResolvedSettings } from '../settings/resolved-settings.ts';
import { Recorder } from '../telemetry/worker/recorder.ts';
import { TrafficMetrics } from '../telemetry/worker/traffic-metrics.ts';
import { certificateWaitMs } from './certificate-wait.ts';
import { publicHttp3Port } from './public-ports.ts';

export interface WorkerOptions {
  settings: ResolvedSettings;
  slot: WorkerSlot;
  primary: PrimaryCalls;
  registry: Registry;
  logs: LogTree;
  tracer: Tracer | undefined;
  plugins: Plugins;
}

/**
 * A worker process. It wires together what serves clients: connectors, the pipeline, the first
 * look-up and cache tiers, and the origin pools.
 */
export class Worker {
  readonly lookups: WorkerLookups<EdgeSite>;
  readonly cache: ResponseCache;

  readonly #options: WorkerOptions;
  readonly #connectors: Connector[] = [];
  readonly #recorder: Recorder;
  readonly #pools: PoolRegistry;
  readonly #pipeline: Pipeline;
  #ticketKeys: Buffer | undefined;

  constructor(options: WorkerOptions) {
    const { settings, primary, registry, logs, tracer, plugins } = options;
    const metrics = new TrafficMetrics(registry, () =>
      this.#connectors.reduce((sum, { openConnections }) => sum + openConnections, 0),
    );

    const pools = new PoolRegistry(settings.origins);
    const loopMarker = new LoopMarker(settings.loopSeed);
    const limits = {
      connectTimeoutMs: settings.origins.connectTimeoutSec * 1000,
      maxAgeMs: settings.origins.maxConnectionAgeSec * 1000,
      maxHeaderBytes: Math.max(
        ...settings.connectors.map(({ limits }) => limits.maxResponseHeaderBytes),
      ),
    };
    const endpoints = new HttpEndpoints(limits);
    const spool = new Spool(settings.spool);

    const cache = new ResponseCache(settings.cache, primary);
    measureCache(registry, cache);

    this.cache = cache;
    this.lookups = createWorkerLookups({
      settings: settings.lookups,
      primary,
      compiler: new EdgeSiteCompiler({
        proxy: {
          pools,
          endpoints,
          loopMarker,
          tracer,
          replayCounter: metrics.replays,
          replayLimits: settings.replay,
          defaultTimeoutSec: settings.origins.timeoutSec,
          gildraHeaders: settings.gildraHeaders,
        },
        fastCgi: { limits, spool },
        cache: { cache, connectors: settings.connectors },
        plugins,
      }),
      counts: countLookups(registry),
      waitMs: certificateWaitMs(settings),
      waits: countHandshakeWaits(registry),
      tracer,
      logger: logs.get('edge.lookup'),
    });

    const https = settings.connectors.find((connector) => connector.type === 'https');
    this.#pipeline = createPipeline({
      sites: this.lookups.site,
      challenges: (challenge) => {
        metrics.challenges.add(challenge.kind);
        return primary.fetchChallenge(challenge);
      },
      filters: plugins.filters,
      terminus: routeExchange,
      loopMarker,
      httpsPort: https?.publicPort ?? https?.port,
      http3Port: publicHttp3Port(settings.connectors),
    });

    this.#options = options;
    this.#recorder = new Recorder({
      accessLog: settings.accessLog,
      metrics,
      registry,
      tracer,
      primary,
    });
    this.#pools = pools;
  }

  async listen(): Promise<void> {
    const { settings, slot, logs } = this.#options;
    const secureContexts = new SecureContexts(settings.lookups.maxSecureContexts);

    for (const config of settings.connectors) {
      const connector = await listen(config, {
        pipeline: this.#pipeline,
        certificates: this.lookups.certificate,
        secureContexts,
        worker: slot,
        observer: this.#recorder,
        logger: logs.get('edge.request'),
      });

      if (this.#ticketKeys) connector.setTicketKeys(this.#ticketKeys);
      this.#connectors.push(connector);
    }
  }

  update({ isFeedLive, ticketKeys, logLevels }: NodeState): void {
    this.#options.logs.setLevels(logLevels);
    this.lookups.feed.isLive = isFeedLive;
    this.#ticketKeys = ticketKeys;
    for (const connector of this.#connectors) connector.setTicketKeys(ticketKeys);
  }

  async close(drainTimeoutMs: number): Promise<void> {
    await Promise.all(this.#connectors.map((connector) => connector.close(drainTimeoutMs)));
    this.#pools.close();
    await this.#options.plugins.stop();
    await Promise.all([this.#recorder.close(), this.#options.tracer?.close()]);
  }
}
