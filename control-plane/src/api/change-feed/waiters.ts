/** A set of waiters, each with its own condition, which is evaluated again on every `notify`. */
export class Waiters {
  readonly #checks = new Set<() => void>();

  get size(): number {
    return this.#checks.size;
  }

  /** Resolves when `isMet` returns true or the timeout expires, whichever comes first. */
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
