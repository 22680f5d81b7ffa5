import { setTimeout as sleep } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import { MINUTE_MS, SECOND_MS } from '../time.ts';
import type { Prober } from './prober.ts';

/**
 * An edge responds to a probe at once. A CDN may instead connect to an edge over TLS, and that
 * handshake waits for this very result.
 */
const MAX_WAIT_MS = SECOND_MS;
const MAX_PROBES = 4;
const MAX_ENTRIES = 10_000;

/**
 * Recognizes edges at addresses that DNS does not show for the target, as an ALIAS record may have.
 * It is quick enough for a visitor to wait for, and probes a name's address at most once a minute.
 */
export class EdgeAddresses {
  readonly #prober: Prober;
  readonly #probes = new LRUCache<string, Promise<boolean>>({ max: MAX_ENTRIES, ttl: MINUTE_MS });

  constructor(prober: Prober) {
    this.#prober = prober;
  }

  async includeAny(host: string, addresses: string[]): Promise<boolean> {
    const probes = addresses.slice(0, MAX_PROBES).map((address) => this.#isEdge(host, address));
    return (await Promise.all(probes)).includes(true);
  }

  #isEdge(host: string, address: string): Promise<boolean> {
    const key = `${host} ${address}`;
    const known = this.#probes.get(key);
    if (known) return known;

    const isEdge = Promise.race([
      this.#prober.probe(host, address).then(({ result }) => result === 'edge'),
      sleep(MAX_WAIT_MS, false, { ref: false }),
    ]);
    this.#probes.set(key, isEdge);
    return isEdge;
  }
}
