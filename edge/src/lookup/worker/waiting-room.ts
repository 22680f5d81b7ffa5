import type { Change } from '@lintel/shared/protocol/change-feed';

const MAX_WAITERS = 4096;
const MAX_WAITERS_PER_DOMAIN = 1024;

/** A visitor that is waiting for a domain. Disposing of it gives up its permit. */
export interface Waiter extends Disposable {
  /** Resolves when the change feed next lists the domain. */
  nextChange(): Promise<void>;
  /** Resolves when the visitor has waited for as long as it may. */
  timeout: Promise<void>;
  hasLeft: boolean;
}

interface DomainWaiters {
  count: number;
  change: PromiseWithResolvers<void>;
}

/** Bounds the number of a worker's waiting visitors and their time, and wakes them on a change. */
export class WaitingRoom {
  size = 0;

  readonly #domains = new Map<string, DomainWaiters>();
  readonly #timeoutMs: number;

  constructor(timeoutMs: number) {
    this.#timeoutMs = timeoutMs;
  }

  /** Returns undefined if too many visitors are waiting. */
  enter(domain: string): Waiter | undefined {
    const waiters = this.#domains.get(domain) ?? { count: 0, change: Promise.withResolvers() };
    if (this.size >= MAX_WAITERS || waiters.count >= MAX_WAITERS_PER_DOMAIN) return undefined;

    const timeout = Promise.withResolvers<void>();
    const timer = setTimeout(timeout.resolve, this.#timeoutMs);
    this.#domains.set(domain, waiters);
    waiters.count++;
    this.size++;

    const waiter: Waiter = {
      hasLeft: false,
      nextChange: () => waiters.change.promise,
      timeout: timeout.promise,
      [Symbol.dispose]: () => {
        waiter.hasLeft = true;
        clearTimeout(timer);
        this.size--;
        if (--waiters.count === 0) this.#domains.delete(domain);
      },
    };
    return waiter;
  }

  /** Call this after the memory tiers have dropped the changed names. */
  wake(changes: Change[]): void {
    for (const change of changes) {
      if ('domain' in change) this.#wakeDomain(change.domain);
    }
  }

  wakeAll(): void {
    for (const domain of this.#domains.keys()) this.#wakeDomain(domain);
  }

  #wakeDomain(domain: string): void {
    const waiters = this.#domains.get(domain);
    if (!waiters) return;

    waiters.change.resolve();
    waiters.change = Promise.withResolvers();
  }
}
