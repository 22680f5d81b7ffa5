// Assembles the chain of tiers that a config or a certificate is looked up in:
//
//   in each worker   WorkerMemoryTier    compiled sites and certificates; a hit is synchronous
//                    TracingTier         records a span for each miss, if tracing is on
//   ---- IPC ----
//   in the primary   PrimaryMemoryTier   response text, shared by the node's workers
//                    RedisTier           encrypted text, shared by the fleet, if there is a Redis
//                    FailureLoggingTier  logs a failure before a stale entry hides it
//                    LimiterTier         limits requests for names that no tier has seen
//                    ControlPlaneTier    the source of truth
//
// Four of them hold data: the two memories, Redis and the control plane. The others pass a look-up on.
// Each calls the next through `LookupTier`. Each function below builds its half, last tier first.
//
// A result may say that its domain is not ready. `FirstVisitors` and `BackgroundVisits` then report
// the visit through the primary's `VisitClient`, which is not a tier because it caches nothing.

import type { Logger } from '@lintel/shared/logging/logger';
import type { Tracer } from '@lintel/shared/tracing/tracer';
import type { RedisLink } from '../redis/redis-link.ts';
import type { LookupSettings } from '../settings/edge-settings.ts';
import type { Tally } from '../telemetry/metrics/tally.ts';
import type { HandshakeWait, LookupCounts } from './lookup-metrics.ts';
import type { ControlPlaneClient } from './primary/control-plane-client.ts';
import { ControlPlaneTier } from './primary/control-plane-tier.ts';
import { FailureLoggingTier } from './primary/failure-logging-tier.ts';
import type { FleetState } from './primary/fleet-state.ts';
import { KnownNamesClient } from './primary/known-names-client.ts';
import { LimiterTier } from './primary/limiter-tier.ts';
import { PrimaryLookups } from './primary/primary-lookups.ts';
import { PrimaryMemoryTier } from './primary/primary-memory-tier.ts';
import { RedisTier } from './primary/redis-tier.ts';
import { UnknownNameLimiter } from './primary/unknown-name-limiter.ts';
import type { LookupTier, VisitReporter } from './tier.ts';
import { BackgroundVisits } from './worker/background-visits.ts';
import { FirstVisitors } from './worker/first-visitors.ts';
import { certificateLimits, configLimits } from './worker/memory-limits.ts';
import {
  CertificatePreparer,
  type LookedUpSite,
  type SiteCompiler,
  SitePreparer,
} from './worker/preparers.ts';
import { TracingTier } from './worker/tracing-tier.ts';
import { WaitingRoom } from './worker/waiting-room.ts';
import { WorkerLookups } from './worker/worker-lookups.ts';
import { WorkerMemoryTier } from './worker/worker-memory-tier.ts';

interface ChainOptions {
  settings: LookupSettings;
  counts: LookupCounts;
  logger: Logger;
}

interface WorkerChainOptions<CompiledSite extends LookedUpSite> extends ChainOptions {
  /** The primary's half of the chain, reached over IPC. */
  primary: LookupTier & VisitReporter;
  /** How long a visitor waits for a domain that is not ready. */
  waitMs: number;
  waits: Tally<HandshakeWait>;
  compiler: SiteCompiler<CompiledSite>;
  tracer: Tracer | undefined;
}

interface PrimaryChainOptions extends ChainOptions {
  client: ControlPlaneClient;
  redis: { link: RedisLink; fleet: FleetState } | undefined;
}

export function createWorkerLookups<CompiledSite extends LookedUpSite>(
  options: WorkerChainOptions<CompiledSite>,
): WorkerLookups<CompiledSite> {
  const { settings, counts, logger, primary, compiler, tracer, waitMs, waits } = options;

  const next = tracer ? new TracingTier(primary, tracer) : primary;
  const common = { next, feed: { isLive: false }, logger, now: Date.now };
  const sites = new WorkerMemoryTier({
    ...common,
    kind: 'config',
    preparer: new SitePreparer(compiler),
    limits: configLimits(settings),
    counts: counts.config,
  });
  const certificates = new WorkerMemoryTier({
    ...common,
    kind: 'certificate',
    preparer: new CertificatePreparer(),
    limits: certificateLimits(settings),
    counts: counts.certificate,
  });

  return new WorkerLookups({
    sites,
    certificates,
    firstVisitors: new FirstVisitors(primary, new WaitingRoom(waitMs), waits),
    backgroundVisits: new BackgroundVisits(primary),
    feed: common.feed,
    prefetchesConfig: settings.prefetchConfig,
  });
}

export function createPrimaryLookups(options: PrimaryChainOptions): PrimaryLookups {
  const { settings, counts, logger, client, redis } = options;
  const unknownNames = new UnknownNameLimiter(settings.unknownPerSec, new KnownNamesClient(client));

  const controlPlane = new ControlPlaneTier(client, counts);
  const limiter = new LimiterTier(controlPlane, unknownNames);
  const logging = new FailureLoggingTier(limiter, logger);
  const redisTier = redis && new RedisTier(logging, { ...redis, settings, counts });
  const memory = new PrimaryMemoryTier(redisTier ?? logging, settings, counts);

  return new PrimaryLookups(memory, redisTier, limiter);
}
