import { randomBytes } from 'node:crypto';
import type { RedisLink } from '../redis/redis-link.ts';

const KEY_BYTES = 48;
const MAX_SYNC_INTERVAL_MS = 5000;

/** Arguments: an offer, and its lifetime. The first offer of a period wins. */
const AGREE = `
  redis.call('SET', KEYS[1], ARGV[1], 'NX', 'PX', ARGV[2])
  return redis.call('GET', KEYS[1])`;

/**
 * The key of TLS session tickets: one for all workers and, through Redis, for all nodes. Each
 * period has a new random one and the old is forgotten, so a leak opens no earlier session.
 * Node holds one key at a time, so at the turn of a period clients shake hands in full.
 */
export class TicketKeys {
  current: Buffer = randomBytes(KEY_BYTES);

  readonly #periodMs: number;
  readonly #link: RedisLink | undefined;
  readonly #onChange: (keys: Buffer) => void;
  #period: number;
  #timer: NodeJS.Timeout | undefined;

  constructor(periodMs: number, link: RedisLink | undefined, onChange: (keys: Buffer) => void) {
    this.#periodMs = periodMs;
    this.#period = Math.floor(Date.now() / periodMs);
    this.#link = link;
    this.#onChange = onChange;

    link?.on('up', () => this.#agree());
    this.#schedule();
  }

  close(): void {
    clearTimeout(this.#timer);
  }

  #schedule(): void {
    const untilTurnMs = (this.#period + 1) * this.#periodMs - Date.now();

    // Also between turns, for a Redis that was flushed and then heard from a new node first.
    this.#timer = setTimeout(
      () => this.#tick(),
      Math.min(untilTurnMs, MAX_SYNC_INTERVAL_MS),
    ).unref();
  }

  #tick(): void {
    const period = Math.floor(Date.now() / this.#periodMs);
    if (period !== this.#period) {
      this.#period = period;
      this.#adopt(randomBytes(KEY_BYTES));
    }

    this.#agree();
    this.#schedule();
  }

  async #agree(): Promise<void> {
    const link = this.#link;
    const period = this.#period;
    if (!link) return;

    const key = `tickets:${period}`;
    const offer = link.cipher.encrypt(this.current.toString('base64'), key);
    const lifetimeMs = Math.ceil((period + 1) * this.#periodMs - Date.now()) + MAX_SYNC_INTERVAL_MS;

    try {
      const agreed = link.cipher.decrypt(await link.script(AGREE, key, offer, lifetimeMs), key);
      if (period === this.#period) this.#adopt(Buffer.from(agreed, 'base64'));
    } catch {
      // Until Redis is back, sessions resume on this node only.
    }
  }

  #adopt(keys: Buffer): void {
    if (keys.equals(this.current)) return;

    this.current = keys;
    this.#onChange(keys);
  }
}
