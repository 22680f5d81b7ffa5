const RESETS_PER_MS = 0.1;

/** A page that is left cancels all its requests at once; a rapid-reset flood never stops. */
export class ResetAllowance {
  readonly #burst: number;
  #left: number;
  #countedAtMs = 0;

  constructor(maxStreams: number) {
    this.#burst = 4 * maxStreams + 1000;
    this.#left = this.#burst;
  }

  /** False once the client has cancelled too many. */
  spend(nowMs: number): boolean {
    const regained = (nowMs - this.#countedAtMs) * RESETS_PER_MS;

    this.#left = Math.min(this.#left + regained, this.#burst) - 1;
    this.#countedAtMs = nowMs;
    return this.#left >= 0;
  }
}
