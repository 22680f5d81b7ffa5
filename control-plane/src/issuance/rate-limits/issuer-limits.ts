import { registeredDomainOf } from '../../domains/names.ts';
import type { Database } from '../../store/schema.ts';
import type { Write } from '../../store/store.ts';
import type { IssuerFault, PublicIssuer } from '../issuers/issuer.ts';
import { type Bucket, bucketFor, emptyUntil, readyAt, spend } from './buckets.ts';

/** What an issuer's rate limits need to know about an order. */
export interface LimitedOrder {
  issuer: Pick<PublicIssuer, 'name' | 'limits'>;
  name: string;
  /** This issuer issued the certificate that is being replaced. */
  isRenewal: boolean;
}

/**
 * If the issuer's rate limits allow the order, counts it against them and returns `undefined`.
 * Otherwise returns the time at which they will allow it.
 */
export async function admit(write: Write, order: LimitedOrder): Promise<number | undefined> {
  const { db, now } = write;
  const account = await accountBucket(write, order);
  const buckets = [account, attemptBucket(order), ...certificateBuckets(order)].filter(isBucket);

  const times = await Promise.all(buckets.map((bucket) => readyAt(db, bucket)));
  const allowedAt = Math.max(await heldUntil(db, order), ...times);
  if (allowedAt > now) return allowedAt;

  for (const bucket of buckets) await spend(write, bucket, 1);
  return undefined;
}

/** Returns the tokens of a failed order to the limits that count certificates, not orders. */
export async function refund(write: Write, order: LimitedOrder): Promise<void> {
  for (const bucket of certificateBuckets(order)) await spend(write, bucket, -1);
}

/**
 * Stores a hold: no requests go to the CA until `until`, because it reported a rate limit. The hold
 * applies to this name or to the whole account, depending on `fault`.
 */
export function hold(
  write: Write,
  order: LimitedOrder,
  fault: IssuerFault,
  until: number,
): Promise<void> {
  return emptyUntil(write, holdBucket(order, fault === 'name limited' ? order.name : ''), until);
}

/** When the last hold on the name or the account ends. It is in the past if there is none. */
export async function heldUntil(db: Database, order: LimitedOrder): Promise<number> {
  const holds = [holdBucket(order, ''), holdBucket(order, order.name)];
  return Math.max(...(await Promise.all(holds.map((bucket) => readyAt(db, bucket)))));
}

/**
 * New names and renewals each get half of the account's limit, so neither can starve the other.
 * When one kind has used its half, it may borrow up to half of the other's tokens.
 */
async function accountBucket({ db, now }: Write, order: LimitedOrder): Promise<Bucket | undefined> {
  const { issuer, isRenewal } = order;
  if (!issuer.limits.orders) return undefined;

  const { count, periodSec } = issuer.limits.orders;
  const half = (forRenewals: boolean): Bucket =>
    bucketFor(`${issuer.name} ${forRenewals ? 'renewals' : 'new'}`, {
      count: Math.floor(count / 2),
      periodSec,
    });

  const own = half(isRenewal);
  const spare = { ...half(!isRenewal), size: Math.floor(count / 4) };
  if (spare.size === 0 || (await readyAt(db, own)) <= now) return own;
  return (await readyAt(db, spare)) <= now ? spare : own;
}

function attemptBucket({ issuer, name }: LimitedOrder): Bucket | undefined {
  const limit = issuer.limits.ordersPerName;
  return limit && bucketFor(`${issuer.name} orders ${name}`, limit);
}

function certificateBuckets({ issuer, name, isRenewal }: LimitedOrder): Bucket[] {
  const { certificatesPerName: perName, newNamesPerRegisteredDomain: perDomain } = issuer.limits;

  return [
    perName && bucketFor(`${issuer.name} certificates ${name}`, perName),
    perDomain && !isRenewal
      ? bucketFor(`${issuer.name} names ${registeredDomainOf(name)}`, perDomain)
      : undefined,
  ].filter(isBucket);
}

function holdBucket({ issuer }: LimitedOrder, name: string): Bucket {
  return { key: `${issuer.name} hold ${name}`, size: 1, intervalMs: 0 };
}

function isBucket(bucket: Bucket | undefined): bucket is Bucket {
  return bucket !== undefined;
}
