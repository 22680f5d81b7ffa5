import { reasonOf } from '../../outbound/untrusted-text.ts';
import { type Backoff, delayMs } from '../../scheduler/backoff.ts';
import type { DomainProblem } from '../../store/domain-problems.ts';
import type { CertificateRow, DomainRow, OrderRow } from '../../store/schema.ts';
import type { Write } from '../../store/store.ts';
import type { IssuerFailure } from '../../store/stored-values.ts';
import { HOUR_MS, isoTime, MINUTE_MS, SECOND_MS } from '../../time.ts';
import { IssuerError, isRateLimit } from '../issuers/issuer.ts';
import { hold, type LimitedOrder } from '../rate-limits/issuer-limits.ts';
import type { OrderTransition } from './order-state.ts';

/**
 * CAs allow five failures in an hour, so the sixth attempt comes more than an hour after the first.
 */
const AFTER_FAILURE: Backoff = { firstMs: 15 * SECOND_MS, factor: 4, maxMs: 12 * HOUR_MS };
/**
 * Spreads out a backlog, whose orders would otherwise all wake each time one token is available.
 */
const AFTER_LIMIT: Backoff = { firstMs: SECOND_MS / 2, factor: 2, maxMs: 3 * HOUR_MS };
const DEFAULT_HOLD_MS = MINUTE_MS;
const MIN_WAIT_MS = SECOND_MS;

/**
 * Describes an issuer's error. A rate limit is also stored, so that every control plane obeys it.
 */
export async function recordFailure(
  write: Write,
  order: LimitedOrder,
  error: unknown,
): Promise<IssuerFailure> {
  const failure = { issuer: order.issuer.name, reason: reasonOf(error) };
  if (!(error instanceof IssuerError) || !isRateLimit(error)) return failure;

  const until = write.now + Math.max(error.retryAfterMs ?? DEFAULT_HOLD_MS, MIN_WAIT_MS);
  await hold(write, order, error.fault, until);
  return { ...failure, until };
}

/** Schedules the next round, after every issuer has been tried in this one. */
export function endRound(
  write: Write,
  order: OrderRow,
  { name, owner }: DomainRow,
  current: CertificateRow | undefined,
  failures: IssuerFailure[],
): OrderTransition {
  const { now } = write;
  const isRenewal = current !== undefined;
  const failed = failures.filter(({ until }) => until === undefined);
  const limitedUntil = Math.min(...failures.map(({ until }) => until ?? Infinity));
  const limits = limitedUntil === Infinity ? [] : [rateLimitProblem(limitedUntil)];

  // The wait is at most a quarter of the current certificate's remaining life, so that one which is
  // about to expire gets several more attempts, however often it has failed.
  const remainingMs = current && current.notAfter > now ? current.notAfter - now : Infinity;
  const after = (waitMs: number): number =>
    now + Math.round(Math.max(MIN_WAIT_MS, Math.min(waitMs, remainingMs / 4)));

  if (failed.length === 0) {
    const retryAt = Math.max(limitedUntil, after(delayMs(AFTER_LIMIT, order.waits)));
    return { type: 'rateLimited', retryAt, problems: limits, isRenewal };
  }

  const retryAt = after(delayMs(AFTER_FAILURE, order.failures));
  const data = { failures: failed, retryAt: isoTime(retryAt) };
  write.recordEvent({ type: 'certificate.failed', owner, domain: name, data });

  const problems = [...failed.map((failure) => failureProblem(failure, retryAt)), ...limits];
  return { type: 'fail', retryAt, problems, isRenewal };
}

export function rateLimitProblem(until: number): DomainProblem {
  return {
    code: 'rate_limited',
    message: `A rate limit of the certificate authority applies until ${isoTime(until)}. We will continue after that; you do not need to do anything.`,
    until: isoTime(until),
  };
}

function failureProblem({ issuer, reason }: IssuerFailure, retryAt: number): DomainProblem {
  return {
    code: 'issuance_failed',
    message: `We could not get a certificate from ${issuer}: ${reason.replace(/\.$/, '')}. We will try again at ${isoTime(retryAt)}.`,
  };
}
