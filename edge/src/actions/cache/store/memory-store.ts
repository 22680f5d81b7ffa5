import { LRUCache } from 'lru-cache';
import { type Address, type Item, type Placement, type Resource, urlKey } from './entries.ts';
import { PurgeLog } from './purge-log.ts';
import { covers, type Purge, soleUrlOf } from './purges.ts';

interface Holding {
  resource: Resource;
  /** The oldest first. */
  slots: Map<string, Item>;
}

const MAX_SLOTS_PER_URL = 64;
/** Roughly what the objects cost, beside their text and bytes. */
const OVERHEAD_BYTES = 512;
const STRING_OVERHEAD_BYTES = 32;

/** The items in one process's memory, within a budget that nothing else draws on. */
export class Shelf {
  readonly #holdings: LRUCache<string, Holding>;
  readonly #urlsBySite = new Map<string, Set<string>>();
  readonly #purges = new PurgeLog();

  constructor(maxBytes: number) {
    this.#holdings = new LRUCache({
      maxSize: maxBytes,
      sizeCalculation: bytesOf,
      onInsert: ({ resource: { site } }, url) => {
        const urls = this.#urlsBySite.get(site) ?? new Set<string>();
        this.#urlsBySite.set(site, urls.add(url));
      },
      dispose: ({ resource: { site } }, url) => {
        const urls = this.#urlsBySite.get(site);
        urls?.delete(url);
        if (urls?.size === 0) this.#urlsBySite.delete(site);
      },
    });
  }

  get bytes(): number {
    return this.#holdings.calculatedSize;
  }

  get({ resource, slot }: Address, nowMs: number): Item | undefined {
    const item = this.#holdings.get(urlKey(resource))?.slots.get(slot);
    return item && nowMs < item.expiresAtMs ? item : undefined;
  }

  /** Refuses what has been purged since it was asked for, at `askedAtMs` in node time. */
  put(resource: Resource, placements: Placement[], askedAtMs: number): boolean {
    if (this.#purges.mayHavePurged(resource, askedAtMs)) return false;

    const url = urlKey(resource);
    const slots = this.#holdings.peek(url)?.slots ?? new Map<string, Item>();

    for (const [slot, item] of placements) {
      slots.delete(slot);
      slots.set(slot, item.kind === 'response' ? { ...item, body: unshared(item.body) } : item);
    }
    for (const slot of [...slots.keys()].slice(0, -MAX_SLOTS_PER_URL)) slots.delete(slot);

    this.#holdings.delete(url);
    this.#holdings.set(url, { resource, slots });
    return true;
  }

  purge(purges: Purge[]): void {
    for (const purge of purges) {
      this.#purges.add(purge);

      for (const url of this.#candidates(purge)) {
        const holding = this.#holdings.peek(url);
        if (holding && covers(purge, holding.resource)) this.#holdings.delete(url);
      }
    }
  }

  #candidates(purge: Purge): string[] {
    const url = soleUrlOf(purge);
    if (url) return [urlKey(url)];

    if (purge.site === undefined) return [...this.#holdings.keys()];
    return [...(this.#urlsBySite.get(purge.site) ?? [])];
  }
}

function bytesOf({ slots }: Holding, url: string): number {
  let bytes = OVERHEAD_BYTES + 2 * url.length;

  for (const [slot, item] of slots) {
    bytes += OVERHEAD_BYTES + slot.length;
    if (item.kind === 'varies') bytes += textBytes(item.names);
    if (item.kind === 'response') bytes += item.body.length + textBytes(item.fields);
  }
  return bytes;
}

function textBytes(texts: string[]): number {
  return texts.reduce((sum, text) => sum + STRING_OVERHEAD_BYTES + text.length, 0);
}

/** A slice would keep all of the larger buffer alive, uncounted. */
export function unshared(body: Buffer): Buffer {
  if (body.length === body.buffer.byteLength) return body;

  const copy = Buffer.allocUnsafeSlow(body.length);
  body.copy(copy);
  return copy;
}
