import type { Change } from '@lintel/shared/protocol/change-feed';
import { namedDomains } from '../affected-names.ts';

export const MAX_WAITERS = 4096;
export const MAX_WAITERS_PER_DOMAIN = 1024;

/** A visitor that is waiting for a domain. Disposing of it gives up its permit. */
export class Waiter implements Disposable {
  /** Resolves when the visitor has waited for as long as it may. */
  readonly timeout: Promise<void>;
  hasLeft = false;

  readonly #timer: NodeJS.Timeout;
  readonly #onLeave: () => void;
  #change = Promise.withResolvers<void>();

  constructor(timeoutMs: number, onLeave: () => void) {
    const { promise, resolve } = Promise.withResolvers<void>();
    this.timeout = promise;
    this.#timer = setTimeout(resolve, timeoutMs);
    this.#onLeave = onLeave;
  }

  /** Resolves when the change feed next lists the domain. */
  nextChange(): Promise<void> {
    return this.#change.promise;
  }

  wake(): void {
    this.#change.resolve();
    this.#change = Promise.withResolvers();
  }

  [Symbol.dispose](): void {
    this.hasLeft = true;
    clearTimeout(this.#timer);
    this.#onLeave();
  }
}

/** Bounds the number of a worker's waiting visitors and their time, and wakes them on a change. */
export class WaitingRoom {
  readonly #byDomain = new Map<string, Set<Waiter>>();
  readonly #timeoutMs: number;
  #size = 0;

  constructor(timeoutMs: number) {
    this.#timeoutMs = timeoutMs;
  }

  /** Returns undefined if too many visitors are waiting. */
  enter(domain: string): Waiter | undefined {
    const waiters = this.#byDomain.get(domain) ?? new Set();
    if (this.#size >= MAX_WAITERS || waiters.size >= MAX_WAITERS_PER_DOMAIN) return undefined;

    const waiter = new Waiter(this.#timeoutMs, () => {
      this.#size--;
      waiters.delete(waiter);
      if (waiters.size === 0) this.#byDomain.delete(domain);
    });

    this.#size++;
    this.#byDomain.set(domain, waiters.add(waiter));
    return waiter;
  }

  /** Call this after the memory tiers have dropped the changed names. */
  wake(changes: Change[]): void {
    for (const domain of namedDomains(changes)) this.#wakeDomain(domain);
  }

  wakeAll(): void {
    for (const domain of this.#byDomain.keys()) this.#wakeDomain(domain);
  }

  #wakeDomain(domain: string): void {
    for (const waiter of this.#byDomain.get(domain) ?? []) waiter.wake();
  }
}
