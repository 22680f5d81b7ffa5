import type { RedisLink } from '../../redis/redis-link.ts';
import { NOW } from './redis-scripts.ts';

const KEY = 'fleet';
const LIFETIME_MS = 30 * 86_400_000;

/**
 * Stores this edge's cursor and watermark, and returns the fleet's.
 * Arguments: the cursor or '', the watermark's age or ''.
 * Returns: the cursor that was stored before, and the age of the later watermark.
 */
const SYNC = `${NOW}
  local cursor, watermark = unpack(redis.call('HMGET', KEYS[1], 'cursor', 'watermark'))
  if ARGV[1] ~= '' then redis.call('HSET', KEYS[1], 'cursor', ARGV[1]) end
  if ARGV[2] ~= '' and now - ARGV[2] > tonumber(watermark or 0) then
    watermark = now - ARGV[2]
    redis.call('HSET', KEYS[1], 'watermark', watermark)
  end
  redis.call('PEXPIRE', KEYS[1], ${LIFETIME_MS})
  return { cursor, watermark and now - watermark }`;

/**
 * Records how up to date the look-up entries in Redis are. It is stored in Redis, for edges that
 * start later, and has two parts:
 *
 * - The cursor is the position in the change feed up to which changed names have been deleted.
 * - The watermark covers changes whose names could not be deleted, because they list no single
 * domain or arrived while Redis was down.
 */
export class FleetState {
  /** An entry in Redis that was fetched before this time is stale. */
  watermarkMs = 0;
  /** Resolves after the first sync, with the fleet's cursor if there is one. */
  readonly loaded: Promise<string | undefined>;

  readonly #link: RedisLink;
  #cursor: string | undefined;
  #hasNewWatermark = false;

  constructor(link: RedisLink) {
    this.#link = link;
    this.loaded = link.firstAttempt.then(() => this.#sync());
    link.on('up', () => this.#sync());
  }

  markForRevalidation(): void {
    this.watermarkMs = Date.now();
    this.#hasNewWatermark = true;
  }

  /** Records that every change up to `cursor` has been applied. */
  advanceTo(cursor: string): void {
    this.#cursor = cursor;
    this.#sync();
  }

  async #sync(): Promise<string | undefined> {
    const sentAtMs = Date.now();
    const offered = this.watermarkMs;
    const offeredAgeMs = this.#hasNewWatermark ? sentAtMs - offered : '';

    try {
      const [cursor, ageMs] = await this.#link.script<[string | null, number | null]>(
        SYNC,
        KEY,
        this.#cursor ?? '',
        offeredAgeMs,
      );

      if (this.watermarkMs === offered) this.#hasNewWatermark = false;
      if (ageMs !== null) {
        this.watermarkMs = Math.max(this.watermarkMs, sentAtMs - ageMs);
      }
      return cursor ?? undefined;
    } catch {
      // The state is sent again when Redis is back up.
      return undefined;
    }
  }
}
