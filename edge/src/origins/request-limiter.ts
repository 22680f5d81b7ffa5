import { FairShare } from './fair-share.ts';

/** A request that needs a permit. */
export interface Waiter {
  readonly site: string;
  /** Called when a queued waiter is granted its permit. */
  onGranted(): void;
}

/**
 * Limits the number of concurrent requests to one origin. Further requests wait in a bounded queue,
 * which serves sites in round-robin order.
 */
export class RequestLimiter {
  readonly #permits: FairShare;
  readonly #queuePermits: FairShare;
  /** Each site's waiters. The first site in the map is served next. */
  readonly #queues = new Map<string, Set<Waiter>>();

  constructor(maxActive: number, maxQueued: number) {
    this.#permits = new FairShare(maxActive);
    this.#queuePermits = new FairShare(maxQueued);
  }

  get isEmpty(): boolean {
    return this.#permits.held === 0 && this.#queues.size === 0;
  }

  /**
   * After `granted` or `onGranted`, the waiter must call `release`. While it is `queued`, it may
   * call `dequeue`.
   */
  acquire(waiter: Waiter): 'granted' | 'queued' | 'rejected' {
    const { site } = waiter;
    const queue = this.#queues.get(site);

    if (!queue && this.#permits.tryAcquire(site)) return 'granted';
    if (!this.#queuePermits.tryAcquire(site)) return 'rejected';

    this.#queues.set(site, (queue ?? new Set<Waiter>()).add(waiter));
    return 'queued';
  }

  dequeue(waiter: Waiter): void {
    const queue = this.#queues.get(waiter.site);
    if (!queue?.delete(waiter)) return;

    this.#queuePermits.release(waiter.site);
    if (queue.size === 0) this.#queues.delete(waiter.site);
  }

  release({ site }: Waiter): void {
    this.#permits.release(site);

    // Defer, so that the next request does not start on this one's stack or inside its parser.
    if (this.#queues.size > 0) process.nextTick(() => this.#grantToWaiters());
  }

  #grantToWaiters(): void {
    // A site that has been served moves to the end of the map, where this loop reaches it again.
    for (const [site, queue] of this.#queues) {
      if (this.#permits.isFull) return;

      const [waiter] = queue;
      if (!waiter || !this.#permits.tryAcquire(site)) continue;

      this.dequeue(waiter);
      if (this.#queues.delete(site)) this.#queues.set(site, queue);
      waiter.onGranted();
    }
  }
}
