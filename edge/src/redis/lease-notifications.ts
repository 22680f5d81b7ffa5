import type { RedisLink } from './redis-link.ts';

/** How the fetch of a lease's holder ended. */
type LeaseOutcome = 'done' | 'failed';

export interface LeaseSubscription extends Disposable {
  /** Resolves immediately if the notification arrived between `subscribe` and this call. */
  wait(timeoutMs: number): Promise<LeaseOutcome | 'timeout'>;
}

/** Notifies local waiters when another edge releases its lease on a key. */
export class LeaseNotifications {
  readonly #listeners = new Map<string, Set<(outcome: LeaseOutcome) => void>>();

  constructor(link: RedisLink) {
    link.on('message', (text) => {
      const [, outcome, key = ''] = /^(done|failed) (.*)$/s.exec(text) ?? [];
      for (const notify of this.#listeners.get(key) ?? []) notify(outcome as LeaseOutcome);
    });
  }

  /** Returns the message that the lease's holder publishes on the link's channel. */
  static message(outcome: LeaseOutcome, key: string): string {
    return `${outcome} ${key}`;
  }

  /**
   * Call this before requesting the lease. Notifications use another connection, so one can arrive
   * before the reply which says that the lease is taken.
   */
  subscribe(key: string): LeaseSubscription {
    const { promise, resolve } = Promise.withResolvers<LeaseOutcome | 'timeout'>();
    const listeners = this.#listeners.get(key) ?? new Set();
    this.#listeners.set(key, listeners.add(resolve));
    let timer: NodeJS.Timeout | undefined;

    return {
      wait(timeoutMs) {
        timer = setTimeout(resolve, timeoutMs, 'timeout');
        return promise;
      },
      [Symbol.dispose]: () => {
        clearTimeout(timer);
        listeners.delete(resolve);
        if (listeners.size === 0) this.#listeners.delete(key);
      },
    };
  }
}
