/** Callers that each wait for a condition of their own, tested again at every `notify`. */
export class Waiters {
  readonly #checks = new Set<() => void>();

  get size(): number {
    return this.#checks.size;
  }

  /** Resolves when `isMet` holds or the time is up, whichever comes first. */
  async until(isMet: () => boolean, timeoutMs: number): Promise<void> {
    if (isMet()) return;

    const { promise, resolve } = Promise.withResolvers<void>();
    const timer = setTimeout(resolve, timeoutMs);
    const check = (): void => {
      if (isMet()) resolve();
    };

    this.#checks.add(check);
    await promise;
    this.#checks.delete(check);
    clearTimeout(timer);
  }

  notify(): void {
    for (const check of this.#checks) check();
  }
}
