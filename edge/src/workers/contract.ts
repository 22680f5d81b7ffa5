import type { WorkerSlot } from '@lintel/shared/core/connectors/connector';
import type { Challenge } from '@lintel/shared/core/pipeline/handlers/challenges';
import type { MetricsSnapshot } from '@lintel/shared/metrics/process-registry';
import type { Change } from '@lintel/shared/protocol/change-feed';
import type { DomainUsage } from '@lintel/shared/protocol/usage-report';
import { type BirpcReturn, createBirpc } from 'birpc';
import type { Purge } from '../cache/purges.ts';
import type { ResponseTier } from '../cache/tier.ts';
import type { CompleteSettings } from '../complete-settings.ts';
import type { Answer, Question } from '../lookup/answer.ts';

export interface WorkerAssignment {
  settings: CompleteSettings;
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
export interface PrimaryCalls extends ResponseTier {
  ask(question: Question): Promise<Answer>;
  challenge(challenge: Challenge): Promise<string | undefined>;
  /** Lines as pino writes them. */
  log(text: string): void;
  accessLog(text: string, lineCount: number): void;
  usage(domains: DomainUsage[]): void;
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

interface ChannelEnd {
  send?(message: object, onSent: (error: Error | null) => void): unknown;
  on(event: 'message', listener: (message: unknown) => void): unknown;
}

/** Longer than any look-up. It only keeps a stuck process from holding calls for ever. */
const CALL_TIMEOUT_MS = 60_000;

export function openChannel<Remote extends object, Local extends object>(
  end: ChannelEnd,
  local: Local,
): BirpcReturn<Remote, Local> {
  return createBirpc<Remote, Local>(local, {
    // A message to a process that has just died is no error: its death is handled.
    post: (message) => end.send?.(message, () => {}),
    on: (listener) => end.on('message', listener),
    timeout: CALL_TIMEOUT_MS,
  });
}
