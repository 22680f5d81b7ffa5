import { randomUUID } from 'node:crypto';
import type { Services } from '../../api/services.ts';
import type { Queue } from '../../scheduler/job-runner.ts';
import type { Database, OrderRow } from '../../store/schema.ts';
import { Lease, LeaseLost, leaseDurationMs } from './lease.ts';
import { runOrder } from './run-order.ts';
import { LANES } from './schedule.ts';

type Candidate = Pick<OrderRow, 'name' | 'lane'>;

export function orderQueue(services: Services): Queue<OrderRow> {
  const { store, settings, outbound, importLimiter, edgesAreUp, now } = services;
  const laneOrder = [...LANES];

  return {
    name: 'orders',
    concurrency: settings.orders.concurrency,

    async claim(count, running) {
      // An import's orders wait for its end, or they would take the writer's turns from it.
      const isOpen = (lane: OrderRow['lane']): boolean =>
        lane !== 'imported' || !importLimiter.isOperatorImporting;

      if (!edgesAreUp()) return [];
      if ((await findDue(store.db, LANES.filter(isOpen), now(), 1)).length === 0) return [];

      // Lanes take turns to win a tie, which is all the fairness there is with a single slot.
      laneOrder.push(...laneOrder.splice(0, 1));

      return store.write(async ({ db, now }) => {
        const due = await findDue(db, laneOrder.filter(isOpen), now, count);
        const chosen = shareSlots(due, running, count);
        if (chosen.length === 0) return [];

        const names = chosen.map(({ name }) => name);
        return db
          .updateTable('orders')
          .set({ leaseId: randomUUID(), leaseUntil: now + leaseDurationMs(services) })
          .where('name', 'in', names)
          .returningAll()
          .execute();
      });
    },

    async run(order) {
      using lease = new Lease(services, order);

      try {
        await runOrder(services, lease);
      } catch (error) {
        if (error instanceof LeaseLost) return services.logger.warn(error.message);

        // After any other failure, the lease running out is the pause before the next try.
        if (!outbound.isAborted) throw error;
        await lease.release(() => ({}));
      }
    },
  };
}

/** Gives each of `count` slots to the lane that has the fewest, and there to the first in `due`. */
export function shareSlots(
  due: Candidate[],
  running: readonly Candidate[],
  count: number,
): Candidate[] {
  const slots = { new: 0, renewal: 0, placed: 0, imported: 0 };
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
  lanes: OrderRow['lane'][],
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

  return (await Promise.all(lanes.map((lane) => due.where('lane', '=', lane).execute()))).flat();
}
