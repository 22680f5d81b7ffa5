import type { UpdateQueryBuilder, UpdateResult } from 'kysely';
import { UNTRUSTED_ISSUERS } from '../../settings/issuer-presets.ts';
import type { Database, OrderRow, Tables } from '../../store/schema.ts';
import type { Write } from '../../store/store.ts';
import type { PublicIssuer } from '../issuers/issuer.ts';

// How the rest of the control plane asks for an order to be looked at. Waking one is always safe:
// the look decides from the database whether anything is to be done.

export const LANES: OrderRow['lane'][] = ['placed', 'renewal', 'new', 'imported'];

export const NOT_PLACED = {
  placement: null,
  sealedKey: null,
  challengeToken: null,
  challengeText: null,
} satisfies Partial<OrderRow>;

/** An order with nothing under way, and no trouble behind it. */
export const CLEAN_SLATE = {
  ...NOT_PLACED,
  isForced: 0,
  uploadId: null,
  setbacks: '[]',
  failures: 0,
  waits: 0,
  problems: '[]',
} satisfies Partial<OrderRow>;

export function findOrder(db: Database, name: string): Promise<OrderRow | undefined> {
  return db.selectFrom('orders').selectAll().where('name', '=', name).executeTakeFirst();
}

/** A name that was deleted a moment ago may still have its order, which then simply goes on. */
export async function openOrders(
  { db, now }: Write,
  names: string[],
  lane: OrderRow['lane'],
): Promise<void> {
  const schedule = { dueAt: now, wakes: 0, leaseId: null, leaseUntil: 0 };

  await db
    .insertInto('orders')
    .values(names.map((name) => ({ name, lane, status: 'working', ...schedule, ...CLEAN_SLATE })))
    .onConflict((conflict) =>
      conflict
        .column('name')
        .doUpdateSet((eb) => ({ dueAt: now, wakes: eb('orders.wakes', '+', 1) })),
    )
    .execute();
}

export async function wakeOrder(write: Write, name: string): Promise<void> {
  await wake(write).where('name', '=', name).execute();
}

export async function forceOrder(write: Write, name: string): Promise<void> {
  await wake(write).set({ isForced: 1 }).where('name', '=', name).execute();
}

/** For an upload that no longer serves all the names that it did. */
export async function wakeOrdersBehind(write: Write, uploadId: string): Promise<void> {
  await wake(write).where('uploadId', '=', uploadId).execute();
}

export async function wakeBlockedOrdersOf(write: Write, owner: string): Promise<void> {
  const names = write.db.selectFrom('domains').select('name').where('owner', '=', owner);
  await wake(write).where('status', '=', 'blocked').where('name', 'in', names).execute();
}

/** Wakes the orders that other settings may help: those in trouble, and those with a stopgap. */
export async function reconsiderOrders(write: Write, issuers: PublicIssuer[]): Promise<void> {
  await wake(write).where('status', 'in', ['blocked', 'failed']).execute();

  const stopgaps = UNTRUSTED_ISSUERS.filter((issuer) => isStopgap(issuer, issuers));
  if (stopgaps.length === 0) return;

  const names = write.db.selectFrom('certificates').select('name').where('issuer', 'in', stopgaps);
  await wake(write).where('name', 'in', names).execute();
}

/** Whether a certificate from `issuer` only serves until one of `issuers` gives a better one. */
export function isStopgap(issuer: string, issuers: PublicIssuer[]): boolean {
  const isListed = issuers.some(({ name }) => name === issuer);
  return UNTRUSTED_ISSUERS.includes(issuer) && issuers.length > 0 && !isListed;
}

function wake({ db, now }: Write): UpdateQueryBuilder<Tables, 'orders', 'orders', UpdateResult> {
  return db.updateTable('orders').set((eb) => ({ dueAt: now, wakes: eb('wakes', '+', 1) }));
}
