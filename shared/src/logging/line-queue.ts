import { setTimeout as sleep } from 'node:timers/promises';

/** Writes complete lines to a destination. It may be slow, and may reject. */
export type LineSink = (text: string, lineCount: number) => Promise<unknown>;

const MAX_PENDING_CHARACTERS = 4 * 1024 * 1024;
const EARLY_WRITE_CHARACTERS = 64 * 1024;
const FLUSH_WAIT_MS = 1000;

/**
 * Writes lines to a sink in batches, one batch at a time. It never blocks: lines that do not fit in
 * the queue, or whose write fails, are dropped and counted.
 */
export class LineQueue {
  dropped = 0;

  readonly #sink: LineSink;
  readonly #delayMs: number;
  #pending = '';
  #pendingCount = 0;
  #timer: NodeJS.Timeout | undefined;
  #writing: Promise<void> | undefined;

  constructor(sink: LineSink, delayMs = 0) {
    this.#sink = sink;
    this.#delayMs = delayMs;
  }

  /** `text` must end with a line break. */
  write(text: string, lineCount = 1): void {
    if (this.#pending.length > MAX_PENDING_CHARACTERS) {
      this.dropped += lineCount;
      return;
    }

    this.#pending += text;
    this.#pendingCount += lineCount;

    if (this.#pending.length >= EARLY_WRITE_CHARACTERS) this.#send();
    else this.#timer ??= setTimeout(() => this.#send(), this.#delayMs);
  }

  /** Writes the pending lines at shutdown. It waits at most 1 s for the sink. */
  async flush(): Promise<void> {
    const drain = async (): Promise<void> => {
      await this.#send();
      await this.#send();
    };
    await Promise.race([drain(), sleep(FLUSH_WAIT_MS, undefined, { ref: false })]);
  }

  #send(): Promise<void> | undefined {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    if (this.#writing || this.#pendingCount === 0) return this.#writing;

    const lineCount = this.#pendingCount;
    const written = Promise.try(this.#sink, this.#pending, lineCount).catch(() => {
      this.dropped += lineCount;
    });
    this.#pending = '';
    this.#pendingCount = 0;

    this.#writing = written.then(() => {
      this.#writing = undefined;
      if (this.#pendingCount > 0) this.write('', 0);
    });
    return this.#writing;
  }
}
