/**
 * Collapses calls for each key, for callers that need a result which is newer than their arrival.
 * At most one call runs for a key. Everyone who arrives meanwhile shares the next one.
 */
export class FreshCalls<Result> {
  readonly #calls = new Map<string, { running: Promise<Result>; next?: Promise<Result> }>();

  /** The number of keys that have a call running. */
  get size(): number {
    return this.#calls.size;
  }

  /** The call that is running for `key`, which began before now. */
  running(key: string): Promise<Result> | undefined {
    return this.#calls.get(key)?.running;
  }

  /** Whether a next call is already waiting, which `run` would share. */
  isQueued(key: string): boolean {
    return this.#calls.get(key)?.next !== undefined;
  }

  /** Returns the result of a call that begins no earlier than now. */
  run(key: string, call: () => Promise<Result>): Promise<Result> {
    const calls = this.#calls.get(key);
    if (!calls) return this.#start(key, call);

    const start = (): Promise<Result> => this.#start(key, call);
    calls.next ??= calls.running.then(start, start);
    return calls.next;
  }

  #start(key: string, call: () => Promise<Result>): Promise<Result> {
    const running = call();
    const forget = (): void => {
      if (!this.#calls.get(key)?.next) this.#calls.delete(key);
    };

    this.#calls.set(key, { running });
    running.then(forget, forget);
    return running;
  }
}
