import type { Connection } from './connection.ts';

export const SWEEP_INTERVAL_MS = 500;

/** A connector's open connections. It enforces their timeouts, and drains them at shutdown. */
export class ConnectionSet {
  readonly #connections = new Set<Connection>();
  readonly #sweeper = setInterval(() => this.#sweep(), SWEEP_INTERVAL_MS).unref();
  readonly #emptied = Promise.withResolvers<void>();
  #isClosing = false;

  get size(): number {
    return this.#connections.size;
  }

  add(connection: Connection): void {
    this.#connections.add(connection);
    if (this.#isClosing) connection.drain();
  }

  delete(connection: Connection): void {
    this.#connections.delete(connection);
    if (this.#isClosing && this.size === 0) this.#emptied.resolve();
  }

  async close(drainTimeoutMs: number): Promise<void> {
    this.#isClosing = true;
    for (const connection of this.#connections) connection.drain();

    const deadline = setTimeout(() => {
      for (const connection of this.#connections) connection.destroy();
    }, drainTimeoutMs);

    if (this.size > 0) await this.#emptied.promise;
    clearTimeout(deadline);
    clearInterval(this.#sweeper);
  }

  #sweep(): void {
    const nowMs = performance.now();
    for (const connection of this.#connections) connection.enforceDeadlines(nowMs);
  }
}
