import { type Rate, TokenBucket } from '@lintel/shared/limits/token-bucket';
import { MAX_SCREENED_NAMES } from '@lintel/shared/protocol/known-names';

/** Gives those of the names that may exist, or undefined if it has no way to tell. */
export type Screen = (names: string[]) => Promise<Set<string> | undefined>;

type Verdict = 'on credit' | 'exists' | 'unknown';

interface Waiter extends PromiseWithResolvers<Verdict> {
  name: string;
  deadlineMs: number;
}

const ROUND_MS = 50;
const MAX_WAIT_MS = 1000;
const MAX_WAITERS = 4 * MAX_SCREENED_NAMES;

/**
 * Keeps made-up names from flooding the control plane. Asking about a name for the first time
 * takes a token, which comes back if the name is real, so real names flow at any rate. With no
 * token left, names are screened in batches or, failing that, wait briefly and are refused.
 */
export class FloodGate {
  readonly #bucket = new TokenBucket();
  readonly #rate: Rate;
  readonly #screen: Screen | undefined;
  #waiters: Waiter[] = [];
  #round: NodeJS.Timeout | undefined;

  constructor(unknownPerSec: number, screen?: Screen) {
    this.#rate = { perSec: unknownPerSec, burst: 2 * unknownPerSec };
    this.#screen = screen;
  }

  async pass(name: string, fetch: () => Promise<string | undefined>): Promise<string | undefined> {
    const verdict = this.#takeToken() ? 'on credit' : await this.#wait(name);
    if (verdict === 'unknown') return undefined;

    const text = await fetch();
    if (verdict === 'on credit' && text !== undefined) this.#bucket.refund(this.#rate);
    return text;
  }

  #takeToken(): boolean {
    return this.#bucket.take(this.#rate, performance.now()) === 0;
  }

  #wait(name: string): Promise<Verdict> {
    if (this.#waiters.length >= MAX_WAITERS) return Promise.reject(floodError());

    const waiter = {
      ...Promise.withResolvers<Verdict>(),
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
    const existing = await this.#screen?.(batch).catch(() => undefined);
    const nowMs = performance.now();

    this.#waiters = this.#waiters.filter(({ name, deadlineMs, resolve, reject }, index) => {
      if (existing && index < batch.length) resolve(existing.has(name) ? 'exists' : 'unknown');
      else if (this.#takeToken()) resolve('on credit');
      else if (nowMs >= deadlineMs) reject(floodError());
      else return true;

      return false;
    });
  }
}

function floodError(): Error {
  return new Error('too many unknown names are being asked for');
}
