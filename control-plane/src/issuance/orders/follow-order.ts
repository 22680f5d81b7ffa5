import { createPrivateKey } from 'node:crypto';
import type { Services } from '../../api/services.ts';
import { assembleBundle, type Bundle } from '../../certificates/bundle.ts';
import { saveCertificate } from '../../certificates/issued.ts';
import { MaterialReader } from '../../certificates/upload/material-reader.ts';
import { reasonOf } from '../../outbound/foreign-text.ts';
import { type Backoff, delayMs } from '../../scheduler/backoff.ts';
import type { OrderRow } from '../../store/schema.ts';
import type { Write } from '../../store/store.ts';
import { MINUTE_MS, SECOND_MS } from '../../time.ts';
import { faultOf, IssuerError, type PublicIssuer } from '../issuers/issuer.ts';
import { heldUntil, type PacedOrder, refund } from '../rate-limits/pacing.ts';
import { rateLimitProblem, type Setback, toSetback } from './issuer-failures.ts';
import { type Lease, LeaseLost } from './lease.ts';
import { keyPurpose, type Placement } from './order-state.ts';
import { CLEAN_SLATE, NOT_PLACED } from './schedule.ts';

const POLLS: Backoff = { firstMs: 100, factor: 1.6, maxMs: 30 * SECOND_MS };
/** ZeroSSL suggests a day for an order that is ready in a minute. This is no rate limit's bound. */
const MAX_POLL_HINT_MS = 5 * MINUTE_MS;
/** After this, an order that is still not done makes way for the next issuer. */
const PATIENCE_MS = 30 * MINUTE_MS;
const MAX_CHALLENGE_LENGTH = 4096;

type Conclusion = (write: Write) => Partial<OrderRow> | Promise<Partial<OrderRow>>;

/** Takes an order that is open at a CA one step further. No wait is spent holding the lease. */
export async function followOrder(services: Services, lease: Lease): Promise<void> {
  const { order } = lease;
  const placement: Placement = JSON.parse(order.placement ?? '');

  const issuer = services.publicIssuers.find(({ name }) => name === placement.issuer);
  if (!issuer) return lease.release(({ now }) => ({ ...NOT_PLACED, lane: 'new', dueAt: now }));

  const paced = { issuer, name: order.name, isRenewal: placement.isRenewal };
  const until = await heldUntil(services.store.db, paced);
  if (until > services.now()) return lease.release(() => pausedUntil(until));

  const isOverdue = services.now() > placement.placedAt + PATIENCE_MS;
  const conclude = await step(services, lease, issuer, placement, isOverdue).catch((error) => {
    if (error instanceof LeaseLost || services.outbound.isAborted) throw error;
    return afterError(order, paced, error, isOverdue);
  });

  await lease.release(conclude);
}

async function step(
  { cipher, logger, now }: Services,
  lease: Lease,
  issuer: PublicIssuer,
  { reference }: Placement,
  isOverdue: boolean,
): Promise<Conclusion> {
  const { name, sealedKey } = lease.order;
  const key = cipher.decrypt(sealedKey ?? '', keyPurpose(name));
  const publish = (token: string, text: string): Promise<void> => setChallenge(lease, token, text);

  const progress = await issuer.advance({ name, key, reference, publish });
  if (progress.state === 'waiting') {
    if (isOverdue) throw new IssuerError('refused', 'it did not finish the order in time');
    return (write) => pollAgain(write, lease.order, progress.retryAfterMs);
  }

  const bundle = await readChain(progress.chain, key, name, now());
  logger.info({ domain: name, issuer: issuer.name }, 'got a certificate');

  return async (write) => {
    await saveCertificate(write, cipher, { ...bundle, name, issuer: issuer.name });
    return { ...CLEAN_SLATE, status: 'idle', lane: 'renewal', dueAt: write.now };
  };
}

function afterError(
  order: OrderRow,
  paced: PacedOrder,
  error: unknown,
  isOverdue: boolean,
): Conclusion {
  return async (write) => {
    const setback = await toSetback(write, paced, error);
    if (setback.until !== undefined) return pausedUntil(setback.until);
    if (faultOf(error) === 'unavailable' && !isOverdue) return pollAgain(write, order, SECOND_MS);

    await refund(write, paced);
    const setbacks: Setback[] = [...JSON.parse(order.setbacks), setback];
    const lane = paced.isRenewal ? 'renewal' : 'new';
    return { ...NOT_PLACED, setbacks: JSON.stringify(setbacks), lane, waits: 0, dueAt: write.now };
  };
}

function pollAgain({ now }: Write, { waits }: OrderRow, hintMs = 0): Partial<OrderRow> {
  const waitMs = Math.max(delayMs(POLLS, waits), Math.min(hintMs, MAX_POLL_HINT_MS));
  return { waits: waits + 1, dueAt: now + waitMs };
}

function pausedUntil(until: number): Partial<OrderRow> {
  return { dueAt: until, problems: JSON.stringify([rateLimitProblem(until)]) };
}

async function setChallenge(lease: Lease, token: string, text: string): Promise<void> {
  if (!/^[\w.-]{1,256}$/.test(token) || text.length > MAX_CHALLENGE_LENGTH || text.includes('\0')) {
    throw new IssuerError('refused', 'its challenge is malformed');
  }

  await lease.update({ challengeToken: token, challengeText: text });
}

/** What a CA sends is checked like an upload before it may replace a certificate that works. */
async function readChain(chain: string, key: string, name: string, now: number): Promise<Bundle> {
  try {
    const reader = new MaterialReader();
    await reader.read(chain);
    return assembleBundle({ ...reader.material, keys: [createPrivateKey(key)] }, name, now);
  } catch (error) {
    throw new IssuerError('refused', `what it sent cannot be used: ${reasonOf(error)}`);
  }
}
