import { createPrivateKey } from 'node:crypto';
import type { Bundle } from '../../certificates/bundle.ts';
import { assembleBundle } from '../../certificates/bundle.ts';
import { saveCertificate } from '../../certificates/issued.ts';
import { MaterialReader } from '../../certificates/upload/material-reader.ts';
import { reasonOf } from '../../outbound/untrusted-text.ts';
import type { Backoff } from '../../scheduler/backoff.ts';
import { delayMs } from '../../scheduler/backoff.ts';
import type { OrderRow } from '../../store/schema.ts';
import type { Placement } from '../../store/stored-values.ts';
import { MINUTE_MS, SECOND_MS } from '../../time.ts';
import type { PublicIssuer } from '../issuers/issuer.ts';
import { faultOf, IssuerError } from '../issuers/issuer.ts';
import type { LimitedOrder } from '../rate-limits/issuer-limits.ts';
import { heldUntil, refund } from '../rate-limits/issuer-limits.ts';
import { blameZoneIfDown, publishChallenge, withdrawChallenge } from './challenges.ts';
import { rateLimitProblem, recordFailure } from './issuer-failures.ts';
import type { Decision, Lease } from './lease.ts';
import { LeaseLost } from './lease.ts';
import type { OrderContext } from './order-context.ts';
import type { OrderTransition } from './order-state.ts';
import { challengeOf, keyPurpose } from './order-state.ts';

const POLLS: Backoff = { firstMs: 100, factor: 1.6, maxMs: 30 * SECOND_MS };
/** A visited order is polled at this interval, or at a quarter of its age if that is longer. */
const VISITED_POLL_MS = 500;
/**
 * Caps a `Retry-After` on an order in progress, but not on a rate limit. ZeroSSL suggests a day for
 * an order that is ready in a minute.
 */
const MAX_POLL_HINT_MS = 5 * MINUTE_MS;
/** An order that a CA has not finished in this time is abandoned, and the next issuer is tried. */
const ORDER_TIMEOUT_MS = 30 * MINUTE_MS;

/** Takes an order that is open at a CA one step further. The lease is released for every wait. */
export async function followOrder(
  context: OrderContext,
  lease: Lease,
  placement: Placement,
): Promise<void> {
  const { store, issuers, outbound, now } = context;
  const { order } = lease;

  const issuer = issuers.public.find(({ name }) => name === placement.issuer);
  if (!issuer) return release(context, lease, () => ({ type: 'issuerRemoved' }));

  const limited = { issuer, name: order.name, isRenewal: placement.isRenewal };
  const until = await heldUntil(store.db, limited);
  if (until > now()) return lease.release(() => pause(until));

  const isOverdue = now() > placement.placedAt + ORDER_TIMEOUT_MS;
  const decide = await advance(context, lease, issuer, placement, isOverdue).catch(
    async (error) => {
      if (error instanceof LeaseLost || outbound.isAborted) throw error;
      return afterError(order, limited, await blameZoneIfDown(context, order, error), isOverdue);
    },
  );

  await release(context, lease, decide);
}

/** The challenge is withdrawn afterwards, so that a slow DNS hook does not delay a certificate. */
async function release(context: OrderContext, lease: Lease, decide: Decision): Promise<void> {
  const placed = { ...lease.order };

  await lease.release(decide);
  if (!lease.order.placement) await withdrawChallenge(context, placed);
}

async function advance(
  context: Pick<OrderContext, 'cipher' | 'dnsHook' | 'logger' | 'now'>,
  lease: Lease,
  issuer: PublicIssuer,
  { reference }: Placement,
  isOverdue: boolean,
): Promise<Decision> {
  const { cipher, logger, now } = context;
  const { name, sealedKey } = lease.order;
  const key = cipher.decrypt(sealedKey ?? '', keyPurpose(name));
  const publish = (token: string, text: string): Promise<boolean> =>
    publishChallenge(context, lease, token, text);

  const progress = await issuer.advance({
    name,
    key,
    reference,
    challenge: challengeOf(lease.order),
    publish,
  });
  if (progress.state === 'waiting') {
    if (isOverdue) throw new IssuerError('refused', 'it did not finish the order in time');
    return (write) => poll(lease.order, write.now, progress.retryAfterMs);
  }

  const bundle = await readChain(progress.chain, key, name, now());
  logger.info({ domain: name, issuer: issuer.name }, 'got a certificate');

  return async (write) => {
    await saveCertificate(write, cipher, { ...bundle, name, issuer: issuer.name });
    return { type: 'issued' };
  };
}

function afterError(
  order: OrderRow,
  limited: LimitedOrder,
  error: unknown,
  isOverdue: boolean,
): Decision {
  return async (write) => {
    const failure = await recordFailure(write, limited, error);
    if (failure.until !== undefined) return pause(failure.until);
    if (faultOf(error) === 'unavailable' && !isOverdue) return poll(order, write.now, SECOND_MS);

    await refund(write, limited);
    const challenge = faultOf(error) === 'refused' ? challengeOf(order) : undefined;
    return { type: 'abandon', failure: { ...failure, challenge } };
  };
}

function poll({ waits, visitedAt, placement }: OrderRow, now: number, hintMs = 0): OrderTransition {
  const isVisited = visitedAt !== null && placement !== null;
  const maxMs = isVisited
    ? Math.max(VISITED_POLL_MS, Math.round((now - placement.placedAt) / 4))
    : Infinity;

  const backoffMs = Math.min(delayMs(POLLS, waits), maxMs);
  return { type: 'poll', afterMs: Math.max(backoffMs, Math.min(hintMs, MAX_POLL_HINT_MS)) };
}

function pause(until: number): OrderTransition {
  return { type: 'pause', until, problem: rateLimitProblem(until) };
}

/** A CA's chain is checked like an upload before it may replace a certificate that works. */
async function readChain(chain: string, key: string, name: string, now: number): Promise<Bundle> {
  try {
    const reader = new MaterialReader();
    await reader.read(chain);
    return assembleBundle({ ...reader.material, keys: [createPrivateKey(key)] }, name, now);
  } catch (error) {
    throw new IssuerError('refused', `its certificate chain cannot be used: ${reasonOf(error)}`);
  }
}
