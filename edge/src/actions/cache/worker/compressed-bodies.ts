import { buffer } from 'node:stream/consumers';
import type { Coding } from '@lintel/shared/core/pipeline/compression/codings';
import { LRUCache } from 'lru-cache';
import type { StoredResponse } from '../store/entries.ts';
import { unshared } from '../store/memory-store.ts';

/** Up to this size, compressing in place is cheaper than a trip to the thread pool. */
const MAX_IN_PLACE_BYTES = 32 * 1024;
const MAX_PENDING = 8;
/** Roughly what an entry costs, beside its bytes. */
const OVERHEAD_BYTES = 256;

/** The compressed forms of stored bodies, so that each is made once and not for every hit. */
export class CompressedBodies {
  readonly #bodies: LRUCache<string, Buffer>;
  readonly #pending = new Set<string>();

  constructor(maxBytes: number) {
    this.#bodies = new LRUCache({
      maxSize: maxBytes,
      sizeCalculation: (body) => OVERHEAD_BYTES + body.length,
    });
  }

  /** Undefined while it is being made. */
  get({ body, bodyId }: StoredResponse, coding: Coding): Buffer | undefined {
    const key = bodyId + coding.name;
    const known = this.#bodies.get(key);
    if (known) return known;
    if (body.length <= MAX_IN_PLACE_BYTES) return this.#keep(key, coding.compress(body));

    if (!this.#pending.has(key) && this.#pending.size < MAX_PENDING) {
      this.#pending.add(key);
      buffer(coding.createStream().end(body))
        .then((compressed) => this.#keep(key, compressed))
        .catch(() => {})
        .finally(() => this.#pending.delete(key));
    }
    return undefined;
  }

  #keep(key: string, compressed: Buffer): Buffer {
    const body = unshared(compressed);
    this.#bodies.set(key, body);
    return body;
  }
}
