// An order is visited while handshakes are waiting for its certificate. It then goes ahead of the
// backlog and is polled more often, and the edges are told if it ends without a certificate.

import type { OrderRow } from '../../store/schema.ts';
import type { Write } from '../../store/store.ts';
import { MINUTE_MS, SECOND_MS } from '../../time.ts';
import { stateOf } from './order-state.ts';
import { findOrder } from './schedule.ts';

/** An order counts as visited for this long, which is longer than any handshake waits. */
export const VISITED_MS = 2 * MINUTE_MS;

/** A visitor waits for an order whose next run, or next poll of the CA, is at most this far off. */
const NEXT_RUN_MS = 2 * SECOND_MS;
const NEXT_POLL_MS = 10 * SECOND_MS;

export function isVisited({ visitedAt }: OrderRow, withinMs: number, now: number): boolean {
  return visitedAt !== null && visitedAt > now - withinMs;
}

/** Whether the order is running or is about to, so that a certificate may be seconds away. */
export function isImminent(order: OrderRow, now: number): boolean {
  const isPolling =
    stateOf(order) === 'placed' &&
    !order.problems.some(({ until }) => until && Date.parse(until) > now);
  return order.dueAt <= now + (isPolling ? NEXT_POLL_MS : NEXT_RUN_MS);
}

/**
 * Returns false if the order is no longer imminent. It does not change when the order is due, so it
 * overrides neither a backoff nor a rate limit.
 */
export async function markVisited({ db, now }: Write, name: string): Promise<boolean> {
  const order = await findOrder(db, name);
  if (!order || !isImminent(order, now)) return false;

  await db.updateTable('orders').set({ visitedAt: now }).where('name', '=', name).execute();
  return true;
}

/** Wakes the handshakes that wait for an order, if it has stopped without a certificate. */
export async function releaseVisitors(write: Write, name: string): Promise<void> {
  const order = await findOrder(write.db, name);
  if (!order || !isVisited(order, VISITED_MS, write.now) || isImminent(order, write.now)) return;

  await write.db.updateTable('orders').set({ visitedAt: null }).where('name', '=', name).execute();
  write.notifyEdges({ domain: name });
}
