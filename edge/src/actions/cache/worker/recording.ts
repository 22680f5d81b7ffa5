import type { StoredResponse } from '../store/entries.ts';

/** What all the recordings of a worker may still hold. */
export interface RecordingAllowance {
  freeBytes: number;
  readonly maxEntryBytes: number;
}

/** A chunk costs memory beyond its bytes, and an origin can send a byte at a time. */
const CHUNK_OVERHEAD_BYTES = 128;

/** Collects a body as it passes. Whoever begins one must `release` it. */
export class Recording {
  readonly #head: StoredResponse;
  readonly #allowance: RecordingAllowance;
  readonly #chunks: Buffer[] = [];
  #bodyBytes = 0;
  #heldBytes = 0;

  constructor(head: StoredResponse, allowance: RecordingAllowance) {
    this.#head = head;
    this.#allowance = allowance;
  }

  /** False if there is no room for it. */
  add(chunk: Buffer): boolean {
    const cost = chunk.length + CHUNK_OVERHEAD_BYTES;
    this.#chunks.push(chunk);
    this.#bodyBytes += chunk.length;
    this.#heldBytes += cost;
    this.#allowance.freeBytes -= cost;

    return this.#bodyBytes <= this.#allowance.maxEntryBytes && this.#allowance.freeBytes >= 0;
  }

  toResponse(): StoredResponse {
    return { ...this.#head, body: Buffer.concat(this.#chunks), storedAtMs: Date.now() };
  }

  release(): void {
    this.#allowance.freeBytes += this.#heldBytes;
  }
}
