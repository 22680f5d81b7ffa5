import type { StoredResponse } from '../store/entries.ts';

/** The memory that all recordings of a worker share. */
export interface RecordingBudget {
  freeBytes: number;
  readonly maxEntryBytes: number;
}

/** Each chunk uses memory beyond its contents, and an origin can send one byte at a time. */
const CHUNK_OVERHEAD_BYTES = 128;

/** Buffers a response body as it streams. Its owner must call `release` exactly once. */
export class Recording {
  readonly #head: StoredResponse;
  readonly #budget: RecordingBudget;
  readonly #chunks: Buffer[] = [];
  #bodyBytes = 0;
  #heldBytes = 0;

  constructor(head: StoredResponse, budget: RecordingBudget) {
    this.#head = head;
    this.#budget = budget;
  }

  /** Returns false if the body is too large, or if the budget is exhausted. */
  add(chunk: Buffer): boolean {
    const cost = chunk.length + CHUNK_OVERHEAD_BYTES;
    this.#chunks.push(chunk);
    this.#bodyBytes += chunk.length;
    this.#heldBytes += cost;
    this.#budget.freeBytes -= cost;

    return this.#bodyBytes <= this.#budget.maxEntryBytes && this.#budget.freeBytes >= 0;
  }

  toResponse(): StoredResponse {
    return { ...this.#head, body: Buffer.concat(this.#chunks), storedAtMs: Date.now() };
  }

  release(): void {
    this.#budget.freeBytes += this.#heldBytes;
  }
}
