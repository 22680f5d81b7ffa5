import { type Rate, TokenBucket } from '@lintel/shared/limits/token-bucket';
import { MAX_SCREENED_NAMES } from '@lintel/shared/protocol/known-names';

/** Checks many names with one request. */
export interface NameScreen {
  /** Returns those of `names` that may exist, or undefined if screening is unavailable. */
  findExisting(names: string[]): Promise<Set<string> | undefined>;
}

export type Permit =
  /** The caller may fetch the name, and has taken a token for it. */
  | 'token'
  /** Screening found the name, so the caller may fetch it without a token. */
  | 'exists'
  /** Screening did not find the name, so there is nothing to fetch. */
  | 'unknown';

interface Waiter extends PromiseWithResolvers<Permit> {
  name: string;
  deadlineMs: number;
}

const ROUND_MS = 50;
const MAX_WAIT_MS = 1000;
const MAX_WAITERS = 4 * MAX_SCREENED_NAMES;

/**
 * Protects the control plane from a flood of made-up names. The first request for a name takes a
 * token from a bucket. The token is refunded if the name exists, so real names are not limited.
 *
 * When the bucket is empty, names are queued and screened in batches. If screening is unavailable,
 * they wait for a token, and are rejected after one second.
 */
export class UnknownNameLimiter {
  readonly #bucket = new TokenBucket();
  readonly #rate: Rate;
  readonly #screen: NameScreen | undefined;
  #waiters: Waiter[] = [];
  #round: NodeJS.Timeout | undefined;

  constructor(unknownPerSec: number, screen?: NameScreen) {
    this.#rate = { perSec: unknownPerSec, burst: 2 * unknownPerSec };
    this.#screen = screen;
  }

  /** Rejects if the queue is full, or if the name has waited for a second without a permit. */
  async acquire(name: string): Promise<Permit> {
    return this.#takeToken() ? 'token' : this.#wait(name);
  }

  /** Call this when the fetch has shown that the name exists. */
  refund(permit: Permit): void {
    if (permit === 'token') this.#bucket.refund(this.#rate);
  }

  #takeToken(): boolean {
    return this.#bucket.take(this.#rate, performance.now()) === 0;
  }

  #wait(name: string): Promise<Permit> {
    if (this.#waiters.length >= MAX_WAITERS) return Promise.reject(limitError());

    const waiter = {
      ...Promise.withResolvers<Permit>(),
      name,
      deadlineMs: performance.now() + MAX_WAIT_MS,
    };
    this.#waiters.push(waiter);
    this.#scheduleRound();
    return waiter.promise;
  }

  #scheduleRound(): void {
    this.#round ??= setTimeout(async () => {
      await this.#runRound();
      this.#round = undefined;
      if (this.#waiters.length > 0) this.#scheduleRound();
    }, ROUND_MS);
  }

  async #runRound(): Promise<void> {
    const batch = this.#waiters.slice(0, MAX_SCREENED_NAMES).map(({ name }) => name);
    const existing = await this.#screen?.findExisting(batch).catch(() => undefined);
    const nowMs = performance.now();

    this.#waiters = this.#waiters.filter(({ name, deadlineMs, resolve, reject }, index) => {
      if (existing && index < batch.length) resolve(existing.has(name) ? 'exists' : 'unknown');
      else if (this.#takeToken()) resolve('token');
      else if (nowMs >= deadlineMs) reject(limitError());
      else return true;

      return false;
    });
  }
}

function limitError(): Error {
  return new Error('too many unknown names are being requested');
}
