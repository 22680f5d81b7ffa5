import { LRUCache } from 'lru-cache';
import { Waiters } from './waiters.ts';

const MAX_FOLLOWERS = 4096;

/** The edges that follow this process's feed, with the last change that each has confirmed. */
export class Followers {
  readonly #confirmed = new LRUCache<string, number>({ max: MAX_FOLLOWERS });
  readonly #waiters = new Waiters();

  confirm(edge: string, sequence: number): void {
    this.#confirmed.set(edge, sequence);
    this.#waiters.notify();
  }

  forget(edge: string): void {
    this.#confirmed.delete(edge);
    this.#waiters.notify();
  }

  /**
   * Waits until every edge has confirmed `sequence`. An edge that misses the timeout is forgotten
   * until it polls again, so it delays only one request.
   */
  async awaitConfirmation(sequence: number, timeoutMs: number): Promise<void> {
    await this.#waiters.until(() => this.#behind(sequence).length === 0, timeoutMs);

    for (const edge of this.#behind(sequence)) this.forget(edge);
  }

  #behind(sequence: number): string[] {
    return [...this.#confirmed].filter(([, seen]) => seen < sequence).map(([edge]) => edge);
  }
}
