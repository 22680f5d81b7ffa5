import type { RedisLink } from './redis-link.ts';

export type WakeUp = 'done' | 'failed' | 'timeout';

export interface Alarm extends Disposable {
  /** Resolves at once if the message came between `listen` and this call. */
  wait(timeoutMs: number): Promise<WakeUp>;
}

/** Wakes those who wait for another edge's work on a key. */
export class WakeUps {
  readonly #listeners = new Map<string, Set<(wakeUp: WakeUp) => void>>();

  constructor(link: RedisLink) {
    link.on('message', (text) => {
      const [, outcome, key = ''] = /^(done|failed) (.*)$/s.exec(text) ?? [];
      for (const wake of this.#listeners.get(key) ?? []) wake(outcome as WakeUp);
    });
  }

  /** What the edge that did the work publishes on the link's channel. */
  static message(outcome: 'done' | 'failed', key: string): string {
    return `${outcome} ${key}`;
  }

  /** Call it before learning that there is work to wait for: the message can overtake that answer. */
  listen(key: string): Alarm {
    const { promise, resolve } = Promise.withResolvers<WakeUp>();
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
