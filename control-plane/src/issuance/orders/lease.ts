import type { OrderRow } from '../../store/schema.ts';
import type { Store, Write } from '../../store/store.ts';
import type { OrderTransition } from './order-state.ts';
import { changesFor } from './order-state.ts';
import { releaseVisitors } from './visited-orders.ts';

/** This process stalled for so long that another one took the order over. */
export class LeaseLost extends Error {
  override readonly name = 'LeaseLost';
}

/** Picks a transition inside the write that stores it, so that both commit with any other work. */
export type Decision<Result = OrderTransition> = (write: Write) => Result | Promise<Result>;

/** The exclusive right to work on an order. Each write checks that it still holds, and extends it. */
export class Lease implements Disposable {
  /** The order as it was claimed, with the transitions that were made through this lease. */
  readonly order: OrderRow;
  readonly #store: Store;
  readonly #durationMs: number;
  readonly #heartbeat: NodeJS.Timeout;

  constructor(store: Store, claimed: OrderRow, durationMs: number) {
    this.order = { ...claimed };
    this.#store = store;
    this.#durationMs = durationMs;

    // A failed heartbeat needs no handling, because the next write checks the lease again.
    const beat = (): void => {
      this.write(async () => undefined).catch(() => undefined);
    };
    this.#heartbeat = setInterval(beat, durationMs / 3);
  }

  write<Result>(work: (write: Write) => Promise<Result>): Promise<Result> {
    return this.#store.write(async (write) => {
      await this.#extend(write);
      return work(write);
    });
  }

  /** Makes a transition, and keeps the lease. */
  async update(decide: Decision): Promise<void> {
    const changes = await this.write(async (write) => {
      const changes = changesFor(this.order, await decide(write), write.now);
      await this.#set(write, changes);
      return changes;
    });
    Object.assign(this.order, changes);
  }

  /**
   * Makes a transition, and ends the lease. The order stays due if there is no transition, or if it
   * was woken during the lease.
   */
  async release(decide?: Decision<OrderTransition | undefined>): Promise<void> {
    const changes = await this.#store.write(async (write) => {
      const { wakes, isForced } = await this.#extend(write);
      const transition = await decide?.(write);
      const changes = transition && changesFor(this.order, transition, write.now);

      const ifWoken = wakes === this.order.wakes ? {} : { dueAt: write.now };
      const ifForced = isForced > this.order.isForced ? { isForced } : {};
      await this.#set(write, { ...changes, ...ifWoken, ...ifForced, leaseId: null, leaseUntil: 0 });
      await releaseVisitors(write, this.order.name);
      return changes;
    });
    Object.assign(this.order, changes);
  }

  [Symbol.dispose](): void {
    clearInterval(this.#heartbeat);
  }

  async #extend({ db, now }: Write): Promise<Pick<OrderRow, 'wakes' | 'isForced'>> {
    const { name, leaseId } = this.order;
    const held = await db
      .updateTable('orders')
      .set({ leaseUntil: now + this.#durationMs })
      .where(({ and }) => and({ name, leaseId }))
      .returning(['wakes', 'isForced'])
      .executeTakeFirst();

    if (!held) throw new LeaseLost(`another control plane has taken over the order for ${name}`);
    return held;
  }

  async #set({ db }: Write, changes: Partial<OrderRow>): Promise<void> {
    await db.updateTable('orders').set(changes).where('name', '=', this.order.name).execute();
  }
}
