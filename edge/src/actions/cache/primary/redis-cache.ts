import { randomUUID } from 'node:crypto';
import * as z from 'zod';
import { LeaseNotifications } from '../../../redis/lease-notifications.ts';
import type { RedisLink } from '../../../redis/redis-link.ts';
import type { EdgeSettings } from '../../../settings/edge-settings.ts';
import type { Claim, Delivery, Outcome, Verdict } from '../store/cache-tier.ts';
import type { Purge } from '../store/purges.ts';
import { EXTEND, RELEASE } from './redis-scripts.ts';
import { FleetStore, leaseKey } from './redis-store.ts';

/** The holder extends it while it works, so this is how long an edge that dies delays the rest. */
const LEASE_MS = 3000;
/** Look-ups use the same connection, and must not queue behind much. */
const MAX_SENDING_BYTES = 8 * 1024 * 1024;

const INVALIDATION = 'invalidate ';
const invalidation = z.object({
  sender: z.string(),
  purges: z.array(z.object({ site: z.string(), host: z.string(), path: z.string() })),
});

/** The tier in Redis: one edge fetches a response, and the rest of the fleet waits for it. */
export class FleetResponses {
  readonly #id = randomUUID();
  readonly #link: RedisLink;
  readonly #store: FleetStore;
  readonly #notifications: LeaseNotifications;
  #sendingBytes = 0;
  /** A purge has not reached Redis, so nothing there can be trusted until all of it is purged. */
  #owesPurge = false;

  constructor(link: RedisLink, settings: EdgeSettings['cache']) {
    this.#link = link;
    this.#store = new FleetStore(link, settings.maxRedisBytes);
    this.#notifications = new LeaseNotifications(link);

    // This is the first command on the restored link, so no claim can overtake it.
    link.prependListener('up', () => {
      if (!this.#owesPurge) return;

      this.#owesPurge = false;
      this.purge([{}]);
    });
  }

  /** A lease that is granted lasts until `landing`. Undefined: Redis is of no help just now. */
  async claim(claim: Claim, landing: Promise<Outcome> | undefined): Promise<Verdict | undefined> {
    const key = leaseKey(claim);
    const patience = landing?.then(() => 'failed' as const) ?? 'failed';

    for (let hasWaited = false; ; hasWaited = true) {
      using alarm = this.#notifications.subscribe(key);
      const verdict = await this.#store.claim(claim, LEASE_MS).catch(() => undefined);

      if (!verdict || verdict.role === 'alone') return undefined;
      if (verdict.role === 'take') return { ...verdict, hasWaited };
      if (verdict.role === 'lead') {
        this.#hold(key, claim.lease ?? '', landing);
        return { role: 'lead' };
      }

      const wakeUp = await Promise.race([alarm.wait(LEASE_MS / 3), patience]);
      if (wakeUp === 'failed') return { role: 'alone' };
    }
  }

  /** Call it before the lease ends: Redis then has the items when it wakes those who wait. */
  deliver({ resource, placements, askedAtMs }: Delivery): void {
    for (const [slot, item] of placements) {
      if (this.#sendingBytes > MAX_SENDING_BYTES) return;

      const bytes = item.kind === 'response' ? item.body.length : 0;
      this.#sendingBytes += bytes;
      this.#store
        .put({ resource, slot }, item, askedAtMs)
        .catch(() => {})
        .finally(() => {
          this.#sendingBytes -= bytes;
        });
    }
  }

  /** Never rejects: what cannot be purged now is purged when Redis is back. */
  async purge(purges: Purge[]): Promise<void> {
    try {
      await this.#store.purge(purges);
    } catch {
      this.#owesPurge = true;
    }
  }

  /** Purges, and tells the other edges to. */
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
        // No edge of this fleet sent it.
      }
    });
  }

  async #hold(key: string, lease: string, landing: Promise<Outcome> | undefined): Promise<void> {
    const link = this.#link;
    const tell = (lua: string, ...args: (string | number)[]): unknown =>
      link.script(lua, key, lease, ...args).catch(() => {});

    const extender = setInterval(tell, LEASE_MS / 3, EXTEND, LEASE_MS).unref();
    const outcome = (await landing) ?? 'failed';
    clearInterval(extender);
    tell(RELEASE, link.channel, LeaseNotifications.message(outcome, key));
  }
}
