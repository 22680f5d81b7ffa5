import { randomBytes } from 'node:crypto';
import type { RedisLink } from '../redis/redis-link.ts';

const KEY_BYTES = 48;
const MAX_SYNC_INTERVAL_MS = 5000;

/** Stores a key unless the period has one, and returns the period's key. Arguments: key, TTL. */
const SET_IF_ABSENT = `
  redis.call('SET', KEYS[1], ARGV[1], 'NX', 'PX', ARGV[2])
  return redis.call('GET', KEYS[1])`;

/**
 * The key for TLS session tickets, shared by all workers and, through Redis, by all nodes. Each
 * period has a new random key and the old one is discarded, so a leak cannot decrypt earlier
 * sessions. Node supports one key at a time, so after a rotation clients perform a full handshake.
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

    link?.on('up', () => this.#sync());
    this.#schedule();
  }

  close(): void {
    clearTimeout(this.#timer);
  }

  #schedule(): void {
    const untilRotationMs = (this.#period + 1) * this.#periodMs - Date.now();

    // Also sync between rotations, in case Redis was flushed and a new node stored its key first.
    this.#timer = setTimeout(
      () => this.#tick(),
      Math.min(untilRotationMs, MAX_SYNC_INTERVAL_MS),
    ).unref();
  }

  #tick(): void {
    const period = Math.floor(Date.now() / this.#periodMs);
    if (period !== this.#period) {
      this.#period = period;
      this.#adopt(randomBytes(KEY_BYTES));
    }

    this.#sync();
    this.#schedule();
  }

  async #sync(): Promise<void> {
    const link = this.#link;
    const period = this.#period;
    if (!link) return;

    const key = `tickets:${period}`;
    const ownKey = link.cipher.encrypt(this.current.toString('base64'), key);
    const lifetimeMs = Math.ceil((period + 1) * this.#periodMs - Date.now()) + MAX_SYNC_INTERVAL_MS;

    try {
      const shared = link.cipher.decrypt(
        await link.script(SET_IF_ABSENT, key, ownKey, lifetimeMs),
        key,
      );
      if (period === this.#period) this.#adopt(Buffer.from(shared, 'base64'));
    } catch {
      // Until Redis is back, sessions can be resumed only on this node.
    }
  }

  #adopt(keys: Buffer): void {
    if (keys.equals(this.current)) return;

    this.current = keys;
    this.#onChange(keys);
  }
}
