import { randomUUID } from 'node:crypto';
import * as z from 'zod';
import { LeaseNotifications } from '../../../redis/lease-notifications.ts';
import type { RedisLink } from '../../../redis/redis-link.ts';
import type {
  CacheQuery,
  CacheQueryResult,
  CompletedFill,
  LockOutcome,
} from '../store/cache-tier.ts';
import type { Purge } from '../store/purges.ts';
import { EXTEND_LEASE, RELEASE_LEASE } from './redis-scripts.ts';
import { leaseKey, RedisStore } from './redis-store.ts';

/** The holder renews its lease while it fills. If it dies, others wait at most this long. */
const LEASE_MS = 3000;
/** Bounds the writes in progress, because look-ups share the connection and queue behind them. */
const MAX_SENDING_BYTES = 8 * 1024 * 1024;

const INVALIDATION = 'invalidate ';
const invalidation = z.object({
  sender: z.string(),
  purges: z.array(z.object({ site: z.string(), host: z.string(), path: z.string() })),
});

/** The fleet's cache tier. One edge takes a lease and fills an entry, while the others wait. */
export class RedisCache {
  readonly #id = randomUUID();
  readonly #link: RedisLink;
  readonly #store: RedisStore;
  readonly #notifications: LeaseNotifications;
  #sendingBytes = 0;
  /** A purge failed to reach Redis, so the whole cache there must be purged before it is used. */
  #needsFullPurge = false;

  constructor(link: RedisLink, maxBytes: number) {
    this.#link = link;
    this.#store = new RedisStore(link, maxBytes);
    this.#notifications = new LeaseNotifications(link);

    // This is the first command after reconnecting, so no read can get ahead of it.
    link.prependListener('up', () => {
      if (!this.#needsFullPurge) return;

      this.#needsFullPurge = false;
      this.purge([{}]);
    });
  }

  /**
   * Returns a newer entry, or takes the fleet-wide lease and holds it until the node's own lock is
   * `released`. Returns undefined if Redis is down, or has no entry for a query without a token.
   */
  async getOrLock(
    query: CacheQuery,
    released: Promise<LockOutcome> | undefined,
  ): Promise<CacheQueryResult | undefined> {
    const key = leaseKey(query);
    // Waiting for another edge ends when the node's own lock times out.
    const lockEnded = released?.then(() => 'failed' as const) ?? 'failed';

    for (let hasWaited = false; ; hasWaited = true) {
      using subscription = this.#notifications.subscribe(key);
      const reply = await this.#store.getOrLease(query, LEASE_MS).catch(() => undefined);

      if (!reply || reply.status === 'miss') return undefined;
      if (reply.status === 'hit') return { ...reply, hasWaited };
      if (reply.status === 'granted') {
        this.#holdLease(key, query.lockToken ?? '', released);
        return { status: 'granted' };
      }

      const outcome = await Promise.race([subscription.wait(LEASE_MS / 3), lockEnded]);
      if (outcome === 'failed') return { status: 'miss' };
    }
  }

  /** Call this before releasing the lock, so that waiting edges find the entries in Redis. */
  put({ resource, entries, requestedAtMs }: CompletedFill): void {
    for (const [variant, entry] of entries) {
      if (this.#sendingBytes > MAX_SENDING_BYTES) return;

      const bytes = entry.kind === 'response' ? entry.body.length : 0;
      this.#sendingBytes += bytes;
      this.#store
        .put({ resource, variant }, entry, requestedAtMs)
        .catch(() => {})
        .finally(() => {
          this.#sendingBytes -= bytes;
        });
    }
  }

  /** Never rejects. If the purge fails, everything is purged when Redis is back up. */
  async purge(purges: Purge[]): Promise<void> {
    try {
      await this.#store.purge(purges);
    } catch {
      this.#needsFullPurge = true;
    }
  }

  /** Purges Redis, and tells the other edges to purge their memory. */
  async invalidate(purges: Purge[]): Promise<void> {
    const link = this.#link;
    const message = INVALIDATION + JSON.stringify({ sender: this.#id, purges });

    await this.purge(purges);
    await link.run((client) => client.publish(link.channel, message)).catch(() => {});
  }

  onInvalidation(listener: (purges: Purge[]) => void): void {
    this.#link.on('message', (text) => {
      if (!text.startsWith(INVALIDATION)) return;

      try {
        const { sender, purges } = invalidation.parse(JSON.parse(text.slice(INVALIDATION.length)));
        if (sender !== this.#id) listener(purges);
      } catch {
        // The message is malformed, so it did not come from an edge of this fleet.
      }
    });
  }

  async #holdLease(
    key: string,
    token: string,
    released: Promise<LockOutcome> | undefined,
  ): Promise<void> {
    const link = this.#link;
    const run = (lua: string, ...args: (string | number)[]): unknown =>
      link.script(lua, key, token, ...args).catch(() => {});

    const renewal = setInterval(run, LEASE_MS / 3, EXTEND_LEASE, LEASE_MS).unref();
    const outcome = (await released) ?? 'failed';
    clearInterval(renewal);
    run(RELEASE_LEASE, link.channel, LeaseNotifications.message(outcome, key));
  }
}
