import type { Services } from '../../api/services.ts';
import type { OrderRow } from '../../store/schema.ts';
import type { Write } from '../../store/store.ts';
import { SECOND_MS } from '../../time.ts';

/** This process stalled for so long that another took the order over. */
export class LeaseLost extends Error {
  override readonly name = 'LeaseLost';
}

type Changes = Partial<OrderRow>;

/** The sole right to work on an order. Every write proves that it still holds, and extends it. */
export class Lease implements Disposable {
  /** As claimed, with the changes that were made through this lease. */
  readonly order: OrderRow;
  readonly #services: Services;
  readonly #durationMs: number;
  readonly #heartbeat: NodeJS.Timeout;

  constructor(services: Services, claimed: OrderRow) {
    this.order = { ...claimed };
    this.#services = services;
    this.#durationMs = leaseDurationMs(services);

    // A beat that fails needs no handling: the next write finds out whether the lease held.
    const beat = (): void => {
      this.write(async () => undefined).catch(() => undefined);
    };
    this.#heartbeat = setInterval(beat, this.#durationMs / 3);
  }

  write<Result>(work: (write: Write) => Promise<Result>): Promise<Result> {
    return this.#services.store.write(async (write) => {
      await this.#extend(write);
      return work(write);
    });
  }

  /** A function is called inside the write, which is where a secret must be sealed. */
  async update(given: Changes | (() => Changes)): Promise<void> {
    const changes = await this.write(async (write) => {
      const changes = typeof given === 'function' ? given() : given;
      await this.#set(write, changes);
      return changes;
    });
    Object.assign(this.order, changes);
  }

  /**
   * Ends the lease with the changes that `conclude` gives, in one transaction with its work. An
   * order that was woken in the meantime stays due.
   */
  async release(conclude: (write: Write) => Changes | Promise<Changes>): Promise<void> {
    await this.#services.store.write(async (write) => {
      const { wakes, isForced } = await this.#extend(write);
      const changes = await conclude(write);

      const ifWoken = wakes === this.order.wakes ? {} : { dueAt: write.now };
      const ifForced = isForced > this.order.isForced ? { isForced } : {};
      await this.#set(write, { ...changes, ...ifWoken, ...ifForced, leaseId: null, leaseUntil: 0 });
    });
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

  async #set({ db }: Write, changes: Changes): Promise<void> {
    await db.updateTable('orders').set(changes).where('name', '=', this.order.name).execute();
  }
}

export function leaseDurationMs({ settings }: Services): number {
  return Math.round(settings.orders.leaseSec * SECOND_MS);
}
