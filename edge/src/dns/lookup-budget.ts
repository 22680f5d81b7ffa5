import { type Rate, TokenBucket } from '@lintel/shared/limits/token-bucket';
import type { Client } from './client.ts';

const MAX_WAITING_NETWORKS = 500;
const MAX_WAITERS_PER_NETWORK = 100;

interface Waiter {
  resolve(isAllowed: boolean): void;
  deadlineMs: number;
}

/**
 * Protects the control plane from a flood of made-up labels, while a CA's query still gets through.
 *
 * Anyone can use up the budget for UDP, from forged addresses. Clients are then sent to TCP, which
 * has a budget of its own. Addresses are real there, so the networks that wait for it are served
 * in rotation, and one that floods delays the others by only one look-up in each round.
 */
export class LookupBudget {
  readonly #rate: Rate;
  readonly #udp = new TokenBucket();
  readonly #tcp = new TokenBucket();
  /** The waiters of each network. The first network is served next. */
  readonly #queues = new Map<string, Waiter[]>();
  #timer: NodeJS.Timeout | undefined;

  constructor(perSec: number) {
    this.#rate = { perSec, burst: 2 * perSec };
  }

  /** Resolves to whether the client may cause one look-up. Only a TCP client waits. */
  async take({ transport, network }: Client, deadlineMs: number): Promise<boolean> {
    if (transport === 'udp') return this.#udp.take(this.#rate, performance.now()) === 0;

    const queue = this.#queues.get(network) ?? [];
    const isFull =
      queue.length > 0
        ? queue.length >= MAX_WAITERS_PER_NETWORK
        : this.#queues.size >= MAX_WAITING_NETWORKS;
    if (isFull) return false;

    return new Promise((resolve) => {
      queue.push({ resolve, deadlineMs });
      this.#queues.set(network, queue);
      if (!this.#timer) this.#serveWaiters();
    });
  }

  #serveWaiters(): void {
    this.#timer = undefined;

    // A network that is added again goes to the end of the map, and this loop reaches it there.
    for (const [network, queue] of this.#queues) {
      const nowMs = performance.now();
      while (queue[0] && queue[0].deadlineMs <= nowMs) queue.shift()?.resolve(false);

      const waitMs = queue.length > 0 ? this.#tcp.take(this.#rate, nowMs) : 0;
      if (waitMs > 0) {
        this.#timer = setTimeout(() => this.#serveWaiters(), waitMs).unref();
        return;
      }

      queue.shift()?.resolve(true);
      this.#queues.delete(network);
      if (queue.length > 0) this.#queues.set(network, queue);
    }
  }
}
