import { buffer } from 'node:stream/consumers';
import type { Coding } from '@lintel/shared/core/pipeline/compression/codings';
import { LRUCache } from 'lru-cache';
import type { StoredResponse } from '../store/entries.ts';
import { copyIfSlice } from '../store/memory-store.ts';

/** Up to this size, compressing synchronously is cheaper than using the thread pool. */
const MAX_SYNC_BYTES = 32 * 1024;
const MAX_PENDING = 8;
/** An estimate of the memory that an entry uses, apart from its body. */
const OVERHEAD_BYTES = 256;

/** Caches the compressed forms of cached bodies, so that a hit does not compress them again. */
export class CompressedBodies {
  readonly #bodies: LRUCache<string, Buffer>;
  readonly #pending = new Set<string>();

  constructor(maxBytes: number) {
    this.#bodies = new LRUCache({
      maxSize: maxBytes,
      sizeCalculation: (body) => OVERHEAD_BYTES + body.length,
    });
  }

  /** Returns undefined for a large body until it has been compressed in the background. */
  get({ body, bodyId }: StoredResponse, coding: Coding): Buffer | undefined {
    const key = bodyId + coding.name;
    const cached = this.#bodies.get(key);
    if (cached) return cached;
    if (body.length <= MAX_SYNC_BYTES) return this.#store(key, coding.compress(body));

    if (!this.#pending.has(key) && this.#pending.size < MAX_PENDING) {
      this.#pending.add(key);
      buffer(coding.createStream().end(body))
        .then((compressed) => this.#store(key, compressed))
        .catch(() => {})
        .finally(() => this.#pending.delete(key));
    }
    return undefined;
  }

  #store(key: string, compressed: Buffer): Buffer {
    const body = copyIfSlice(compressed);
    this.#bodies.set(key, body);
    return body;
  }
}
