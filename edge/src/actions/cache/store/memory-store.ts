import { LRUCache } from 'lru-cache';
import {
  type CacheEntry,
  type CacheKey,
  type Resource,
  urlKey,
  type VariantEntry,
} from './entries.ts';
import { PurgeLog } from './purge-log.ts';
import { covers, type Purge, singleUrlOf } from './purges.ts';

interface ResourceEntries {
  resource: Resource;
  /** In insertion order, so the oldest is first. */
  variants: Map<string, CacheEntry>;
}

const MAX_VARIANTS_PER_URL = 64;
/** Estimates of the memory that an object and a string use, apart from their contents. */
const OVERHEAD_BYTES = 512;
const STRING_OVERHEAD_BYTES = 32;

/** The cache entries in one process's memory. The least recently used URLs are evicted first. */
export class MemoryStore {
  readonly #resources: LRUCache<string, ResourceEntries>;
  readonly #urlsBySite = new Map<string, Set<string>>();
  readonly #purges = new PurgeLog();

  constructor(maxBytes: number) {
    this.#resources = new LRUCache({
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
    return this.#resources.calculatedSize;
  }

  get({ resource, variant }: CacheKey, nowMs: number): CacheEntry | undefined {
    const entry = this.#resources.get(urlKey(resource))?.variants.get(variant);
    return entry && nowMs < entry.expiresAtMs ? entry : undefined;
  }

  /**
   * Stores nothing and returns false if the resource may have been purged since the entries were
   * requested. `requestedAtMs` comes from `monotonicMs`.
   */
  put(resource: Resource, entries: VariantEntry[], requestedAtMs: number): boolean {
    if (this.#purges.mayHavePurged(resource, requestedAtMs)) return false;

    const url = urlKey(resource);
    const variants = this.#resources.peek(url)?.variants ?? new Map<string, CacheEntry>();

    for (const [variant, entry] of entries) {
      variants.delete(variant);
      variants.set(
        variant,
        entry.kind === 'response' ? { ...entry, body: copyIfSlice(entry.body) } : entry,
      );
    }
    const evicted = [...variants.keys()].slice(0, -MAX_VARIANTS_PER_URL);
    for (const variant of evicted) variants.delete(variant);

    this.#resources.delete(url);
    this.#resources.set(url, { resource, variants });
    return true;
  }

  purge(purges: Purge[]): void {
    for (const purge of purges) {
      this.#purges.add(purge);

      for (const url of this.#candidates(purge)) {
        const cached = this.#resources.peek(url);
        if (cached && covers(purge, cached.resource)) this.#resources.delete(url);
      }
    }
  }

  #candidates(purge: Purge): string[] {
    const url = singleUrlOf(purge);
    if (url) return [urlKey(url)];

    if (purge.site === undefined) return [...this.#resources.keys()];
    return [...(this.#urlsBySite.get(purge.site) ?? [])];
  }
}

function bytesOf({ variants }: ResourceEntries, url: string): number {
  let bytes = OVERHEAD_BYTES + 2 * url.length;

  for (const [variant, entry] of variants) {
    bytes += OVERHEAD_BYTES + variant.length;
    if (entry.kind === 'varies') bytes += textBytes(entry.names);
    if (entry.kind === 'response') bytes += entry.body.length + textBytes(entry.fields);
  }
  return bytes;
}

function textBytes(texts: string[]): number {
  return texts.reduce((sum, text) => sum + STRING_OVERHEAD_BYTES + text.length, 0);
}

/** Copies a slice, which would otherwise keep the larger buffer alive without being counted. */
export function copyIfSlice(body: Buffer): Buffer {
  if (body.length === body.buffer.byteLength) return body;

  const copy = Buffer.allocUnsafeSlow(body.length);
  body.copy(copy);
  return copy;
}
