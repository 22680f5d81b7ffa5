// The calls that the primary and a worker make to each other. Their arguments and results are
// copied between processes, so they must be plain data.

import type { WorkerSlot } from '@lintel/shared/core/connectors/connector';
import type { Challenge } from '@lintel/shared/core/pipeline/handlers/challenges';
import type { MetricsSnapshot } from '@lintel/shared/metrics/process-registry';
import type { Change } from '@lintel/shared/protocol/change-feed';
import type { CacheTier } from '../actions/cache/store/cache-tier.ts';
import type { Purge } from '../actions/cache/store/purges.ts';
import type { LookupTier, VisitReporter } from '../lookup/tier.ts';
import type { ResolvedSettings } from '../settings/resolved-settings.ts';
import type { TelemetryCollector } from '../telemetry/worker/recorder.ts';

/** What a worker needs in order to start. */
export interface WorkerAssignment {
  settings: ResolvedSettings;
  slot: WorkerSlot;
  state: NodeState;
}

/** State that the primary owns, and sends to every worker when it changes. */
export interface NodeState {
  isFeedLive: boolean;
  ticketKeys: Buffer;
  logLevels: string;
}

/** The calls that a running worker makes to the primary. */
export interface PrimaryCalls extends LookupTier, VisitReporter, CacheTier, TelemetryCollector {
  /** Returns the text to serve for a CA's challenge, or undefined if the token is unknown. */
  fetchChallenge(challenge: Challenge): Promise<string | undefined>;
  /** `text` holds one or more lines in pino's format. */
  writeLog(text: string): void;
}

/** The calls that a worker makes to the primary while it starts. */
export interface StartupCalls {
  /** The worker's first call. From then on, the primary sends it `WorkerCalls`. */
  register(): WorkerAssignment;
  /**
   * Reports that the worker is serving or, with `problem`, that it failed and will exit.
   * `portInUse` is the port that it could not bind, if that was the problem.
   */
  started(problem?: string, portInUse?: number): void;
}

/** The calls that the primary makes to a worker. */
export interface WorkerCalls {
  update(state: NodeState): void;
  /** Deletes the configs and certificates that `changes` affect. */
  applyChanges(changes: Change[]): void;
  /** Changes may have been missed, so every config and certificate must be revalidated. */
  markForRevalidation(): void;
  /** Deletes cached responses. */
  purge(purges: Purge[]): void;
  metrics(): Promise<MetricsSnapshot>;
  /** Makes the worker drain its connections and exit. */
  stop(drainTimeoutMs: number): void;
}
