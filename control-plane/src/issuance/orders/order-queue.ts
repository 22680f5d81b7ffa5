import { randomUUID } from 'node:crypto';
import type { Queue } from '../../scheduler/job-runner.ts';
import type { ControlPlaneSettings } from '../../settings/settings.ts';
import type { Database, OrderRow } from '../../store/schema.ts';
import type { Lane } from '../../store/stored-values.ts';
import { LANES } from '../../store/stored-values.ts';
import { SECOND_MS } from '../../time.ts';
import { Lease, LeaseLost } from './lease.ts';
import type { OrderContext } from './order-context.ts';
import { runOrder } from './run-order.ts';
import { isVisited, VISITED_MS } from './visited-orders.ts';

/** Visited orders share the job slots as if they had a lane of their own, which wins every tie. */
interface Candidate {
  name: string;
  lane: Lane | 'visited';
}

interface OrderQueueOptions extends OrderContext {
  settings: ControlPlaneSettings['orders'];
  /** No order runs while this is false, because a challenge that no edge serves fails. */
  edgesAreUp: () => boolean;
  /** Orders for imported names wait while this is true, so their writes do not slow the import. */
  isImporting: () => boolean;
}

/** The background job that leases orders when they are due, and runs them. */
export function orderQueue({
  settings,
  edgesAreUp,
  isImporting,
  ...context
}: OrderQueueOptions): Queue<OrderRow> {
  const { store, outbound, logger, now } = context;
  const leaseMs = Math.round(settings.leaseSec * SECOND_MS);
  const laneOrder = [...LANES];

  return {
    name: 'orders',
    concurrency: settings.concurrency,

    async claim(count, running) {
      const isOpen = (lane: Lane): boolean => lane !== 'imported' || !isImporting();

      if (!edgesAreUp()) return [];
      if ((await findDue(store.db, LANES.filter(isOpen), now(), 1)).length === 0) return [];

      // Rotate which lane wins a tie. With a single slot, this alone keeps the lanes fair.
      laneOrder.push(...laneOrder.splice(0, 1));

      return store.write(async ({ db, now }) => {
        const due = await findDue(db, laneOrder.filter(isOpen), now, count);
        const chosen = shareSlots(
          due,
          running.map((order) => toCandidate(order, now)),
          count,
        );
        if (chosen.length === 0) return [];

        const names = chosen.map(({ name }) => name);
        return db
          .updateTable('orders')
          .set({ leaseId: randomUUID(), leaseUntil: now + leaseMs })
          .where('name', 'in', names)
          .returningAll()
          .execute();
      });
    },

    async run(order) {
      using lease = new Lease(store, order, leaseMs);

      try {
        await runOrder(context, lease);
      } catch (error) {
        if (error instanceof LeaseLost) return logger.warn(error.message);

        // After any other error the lease is left to expire, which delays the retry.
        if (!outbound.isAborted) throw error;
        await lease.release();
      }
    },
  };
}

/**
 * Assigns each of `count` free slots to the lane that has the fewest. Within a lane, orders are
 * chosen in the order of `due`.
 */
export function shareSlots(
  due: Candidate[],
  running: readonly Candidate[],
  count: number,
): Candidate[] {
  const slots = { visited: 0, new: 0, renewal: 0, placed: 0, imported: 0 };
  for (const { lane } of running) slots[lane] += 1;

  const ranked = due.map((candidate) => {
    slots[candidate.lane] += 1;
    return { candidate, rank: slots[candidate.lane] };
  });

  return ranked
    .sort((a, b) => a.rank - b.rank)
    .slice(0, count)
    .map(({ candidate }) => candidate);
}

async function findDue(
  db: Database,
  lanes: Lane[],
  now: number,
  countPerLane: number,
): Promise<Candidate[]> {
  const due = db
    .selectFrom('orders')
    .select(['name', 'lane'])
    .where('dueAt', '<=', now)
    .where('leaseUntil', '<=', now)
    .orderBy('dueAt')
    .limit(countPerLane);

  const [visited, ...others] = await Promise.all([
    due
      .clearOrderBy()
      .where('visitedAt', '>', now - VISITED_MS)
      .orderBy('visitedAt')
      .execute(),
    ...lanes.map((lane) => due.where('lane', '=', lane).execute()),
  ]);
  const names = new Set(visited.map(({ name }) => name));

  return [
    ...visited.map(({ name }) => ({ name, lane: 'visited' as const })),
    ...others.flat().filter(({ name }) => !names.has(name)),
  ];
}

function toCandidate(order: OrderRow, now: number): Candidate {
  return isVisited(order, VISITED_MS, now) ? { name: order.name, lane: 'visited' } : order;
}
