import { randomUUID } from 'node:crypto';
import type { Change } from '@lintel/shared/protocol/change-feed';
import { LeaseNotifications } from '../../redis/lease-notifications.ts';
import type { RedisLink } from '../../redis/redis-link.ts';
import type { LookupSettings } from '../../settings/edge-settings.ts';
import { isBroad, namedDomains } from '../affected-names.ts';
import type { LookupCounts } from '../lookup-metrics.ts';
import { withStaleFallback } from '../stale.ts';
import type { LookupKey, LookupRequest, LookupResult, LookupTier } from '../tier.ts';
import type { FleetState } from './fleet-state.ts';
import { DELETE, EXTEND_LEASE, GET_OR_LEASE, RELEASE_LEASE } from './redis-scripts.ts';

interface RedisTierOptions {
  link: RedisLink;
  fleet: FleetState;
  settings: LookupSettings;
  counts: LookupCounts;
}

interface RedisReply {
  /** `granted`: this edge has the lease. `wait`: another edge has it. */
  status: 'hit' | 'granted' | 'wait' | 'unavailable';
  /** The entry in Redis, if there is one. It is stale unless `status` is `hit`. */
  entry: LookupResult | undefined;
  leaseLeftMs: number;
}

/** The holder renews its lease while it fetches. If it dies, others wait at most this long. */
const LEASE_MS = 1000;
/** After this many attempts to get a result or the lease, an edge fetches without the lease. */
const MAX_ATTEMPTS = 12;
const DELETE_BATCH_SIZE = 200;

/**
 * Shares results across the fleet. On a miss, one edge takes a lease and calls the next tier, while
 * the other edges wait for its result. If Redis is down, every look-up goes to the next tier.
 */
export class RedisTier implements LookupTier {
  readonly #next: LookupTier;
  readonly #link: RedisLink;
  readonly #fleet: FleetState;
  readonly #settings: LookupSettings;
  readonly #counts: LookupCounts;
  readonly #notifications: LeaseNotifications;

  constructor(next: LookupTier, { link, fleet, settings, counts }: RedisTierOptions) {
    this.#next = next;
    this.#link = link;
    this.#fleet = fleet;
    this.#settings = settings;
    this.#counts = counts;
    this.#notifications = new LeaseNotifications(link);
  }

  async lookUp(request: LookupRequest): Promise<LookupResult> {
    await this.#fleet.loaded;

    // The revalidation timeout starts only once there is a stale entry to fall back to.
    const staleEntry = Promise.withResolvers<LookupResult>();
    const fresh = this.#getFresh(request, staleEntry.resolve);
    const first = await Promise.race([staleEntry.promise, fresh]);

    return first.isStale ? withStaleFallback(fresh, () => first) : first;
  }

  /** Never rejects. If the affected entries cannot be deleted, all are marked for revalidation. */
  async applyChanges(changes: Change[]): Promise<void> {
    const link = this.#link;
    const keys = namedDomains(changes).flatMap((name) => [
      redisKey({ kind: 'config', name }),
      redisKey({ kind: 'certificate', name }),
    ]);
    const deleteKey = (key: string): Promise<void> =>
      link.script(DELETE, key, link.channel, LeaseNotifications.message('done', key));

    try {
      for (let start = 0; start < keys.length; start += DELETE_BATCH_SIZE) {
        await Promise.all(keys.slice(start, start + DELETE_BATCH_SIZE).map(deleteKey));
      }
      if (changes.some(isBroad)) this.#fleet.markForRevalidation();
    } catch {
      this.#fleet.markForRevalidation();
    }
  }

  /** Calls `onStaleEntry` if Redis has an older entry that could be served in an outage. */
  async #getFresh(
    request: LookupRequest,
    onStaleEntry: (entry: LookupResult) => void,
  ): Promise<LookupResult> {
    const key = redisKey(request);
    const counts = this.#counts[request.kind];
    const token = randomUUID();

    for (let attempt = 1; ; attempt++) {
      using release = this.#notifications.subscribe(key);
      const { status, entry, leaseLeftMs } = await this.#getOrLease(key, token, request);

      if (status === 'hit' && entry) {
        counts.add('redis');
        return entry;
      }

      const isInRedis = entry?.text !== undefined;
      if (isInRedis) onStaleEntry(entry);

      const onward = { ...request, isKnown: request.isKnown || isInRedis };
      if (status === 'granted') return this.#fetchWithLease(key, token, onward);
      if (status !== 'wait' || attempt === MAX_ATTEMPTS) return this.#next.lookUp(onward);

      if (attempt === 1) counts.add('collapsed');
      // If the holder fails, fetch without the lease. The problem may affect only that edge, and
      // passing the lease from edge to edge would make each wait for all earlier timeouts.
      if ((await release.wait(leaseLeftMs + 1)) === 'failed') return this.#next.lookUp(onward);
    }
  }

  async #getOrLease(
    key: string,
    token: string,
    { notBeforeMs }: LookupRequest,
  ): Promise<RedisReply> {
    const sentAtMs = Date.now();
    const { watermarkMs } = this.#fleet;
    const maxAgeMs = Math.floor(sentAtMs - Math.max(notBeforeMs, watermarkMs));
    const maxUnknownAgeMs = Math.min(sentAtMs - watermarkMs, this.#settings.unknownTtlSec * 1000);

    try {
      const [status, value, ageMs, leaseLeftMs, domain] = await this.#link.script<
        [RedisReply['status'], string | null, number, number, (string | null)?]
      >(GET_OR_LEASE, key, token, LEASE_MS, maxAgeMs, maxUnknownAgeMs);
      if (value === null) return { status, entry: undefined, leaseLeftMs };

      const text = value === '' ? undefined : this.#link.cipher.decrypt(value, key);
      const notReadyDomain = domain || undefined;
      const entry = {
        text,
        notReadyDomain,
        fetchedAtMs: sentAtMs - ageMs,
        isStale: status !== 'hit',
      };
      return { status, entry, leaseLeftMs };
    } catch {
      // Redis is down, or the value cannot be decrypted because this fleet did not write it.
      return { status: 'unavailable', entry: undefined, leaseLeftMs: 0 };
    }
  }

  async #fetchWithLease(key: string, token: string, request: LookupRequest): Promise<LookupResult> {
    const link = this.#link;
    const { staleSec, unknownTtlSec, certificateTtlSec, configTtlSec = 0 } = this.#settings;
    const run = (lua: string, ...args: (string | number)[]): unknown =>
      link.script(lua, key, token, ...args).catch(() => {});
    const renewal = setInterval(run, LEASE_MS / 3, EXTEND_LEASE, LEASE_MS);

    try {
      const result = await this.#next.lookUp(request);
      const isKnown = result.text !== undefined;
      const value = result.text === undefined ? '' : link.cipher.encrypt(result.text, key);
      const ttlSec = isKnown ? Math.max(staleSec, certificateTtlSec, configTtlSec) : unknownTtlSec;

      const message = LeaseNotifications.message('done', key);
      const ttlMs = Math.ceil(ttlSec * 1000);
      run(RELEASE_LEASE, link.channel, message, value, ttlMs, result.notReadyDomain ?? '');
      return result;
    } catch (error) {
      run(RELEASE_LEASE, link.channel, LeaseNotifications.message('failed', key));
      throw error;
    } finally {
      clearInterval(renewal);
    }
  }
}

function redisKey({ kind, name }: LookupKey): string {
  return `${kind}:${name}`;
}
