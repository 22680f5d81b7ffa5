import type { RedisLink } from '../../redis/redis-link.ts';
import { NOW } from './redis-scripts.ts';

const KEY = 'fleet';
const LIFETIME_MS = 30 * 86_400_000;

/** Arguments: cursor or '', age of the watermark or ''. Gives the same two, as the fleet has them. */
const EXCHANGE = `${NOW}
  local cursor, watermark = unpack(redis.call('HMGET', KEYS[1], 'cursor', 'watermark'))
  if ARGV[1] ~= '' then redis.call('HSET', KEYS[1], 'cursor', ARGV[1]) end
  if ARGV[2] ~= '' and now - ARGV[2] > tonumber(watermark or 0) then
    watermark = now - ARGV[2]
    redis.call('HSET', KEYS[1], 'watermark', watermark)
  end
  redis.call('PEXPIRE', KEYS[1], ${LIFETIME_MS})
  return { cursor, watermark and now - watermark }`;

/**
 * How far the answers in Redis can be relied on, kept in Redis for edges that start later: the
 * feed's cursor up to which changes have been deleted from it, and a watermark for changes that
 * could not be, because they name no single domain or came while Redis was down.
 */
export class FleetState {
  /** An answer fetched earlier is good only for serving stale. */
  distrustsBeforeMs = 0;
  /** The fleet's cursor at start-up, if there is one. */
  readonly loaded: Promise<string | undefined>;

  readonly #link: RedisLink;
  #cursor: string | undefined;
  #hasNewWatermark = false;

  constructor(link: RedisLink) {
    this.#link = link;
    this.loaded = link.firstAttempt.then(() => this.#exchange());
    link.on('up', () => this.#exchange());
  }

  distrustAnswers(): void {
    this.distrustsBeforeMs = Date.now();
    this.#hasNewWatermark = true;
  }

  /** Every change up to `cursor` has been applied. */
  advanceTo(cursor: string): void {
    this.#cursor = cursor;
    this.#exchange();
  }

  async #exchange(): Promise<string | undefined> {
    const sentAtMs = Date.now();
    const offered = this.distrustsBeforeMs;
    const offeredAgeMs = this.#hasNewWatermark ? sentAtMs - offered : '';

    try {
      const [cursor, ageMs] = await this.#link.script<[string | null, number | null]>(
        EXCHANGE,
        KEY,
        this.#cursor ?? '',
        offeredAgeMs,
      );

      if (this.distrustsBeforeMs === offered) this.#hasNewWatermark = false;
      if (ageMs !== null) {
        this.distrustsBeforeMs = Math.max(this.distrustsBeforeMs, sentAtMs - ageMs);
      }
      return cursor ?? undefined;
    } catch {
      // It is sent again when Redis is back.
      return undefined;
    }
  }
}
