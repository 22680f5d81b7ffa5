import type { WorkerSlot } from '@lintel/shared/core/connectors/connector';
import type { Challenge } from '@lintel/shared/core/pipeline/handlers/challenges';
import type { MetricsSnapshot } from '@lintel/shared/metrics/process-registry';
import type { Change } from '@lintel/shared/protocol/change-feed';
import type { ResponseTier } from '../actions/cache/store/cache-tier.ts';
import type { Purge } from '../actions/cache/store/purges.ts';
import type { Answer, Question } from '../lookup/tier.ts';
import type { ResolvedSettings } from '../settings/resolved-settings.ts';
import type { TelemetryCollector } from '../telemetry/worker/recorder.ts';

export interface WorkerAssignment {
  settings: ResolvedSettings;
  place: WorkerSlot;
  state: NodeState;
}

/** What the primary knows and every worker follows. */
export interface NodeState {
  isFeedLive: boolean;
  ticketKeys: Buffer;
  logLevels: string;
}

/** What a worker may ask of the primary. */
export interface PrimaryCalls extends ResponseTier, TelemetryCollector {
  ask(question: Question): Promise<Answer>;
  challenge(challenge: Challenge): Promise<string | undefined>;
  /** Lines as pino writes them. */
  log(text: string): void;
}

/** A worker's first and last calls while it starts. */
export interface Enrolment {
  /** From here on it gets `WorkerCalls`. */
  assignment(): WorkerAssignment;
  /** With a problem it could not start, and exits. */
  started(problem?: string): void;
}

/** What the primary may ask of a worker. */
export interface WorkerCalls {
  update(state: NodeState): void;
  apply(changes: Change[]): void;
  distrustAll(): void;
  purge(purges: Purge[]): void;
  metrics(): Promise<MetricsSnapshot>;
  /** It drains, and then exits. */
  stop(drainTimeoutMs: number): void;
}
