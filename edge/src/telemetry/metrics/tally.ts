/** A counter for the request path, which costs one map update. prom-client reads it on a scrape. */
export class Tally<Key extends string | number> {
  readonly #counts = new Map<Key, { count: number }>();

  /** `keys` start at zero, so that Prometheus sees their first increase in a rate. */
  constructor(keys: readonly Key[] = []) {
    for (const key of keys) this.#counts.set(key, { count: 0 });
  }

  add(key: Key): void {
    const entry = this.#counts.get(key);
    if (entry) entry.count++;
    else this.#counts.set(key, { count: 1 });
  }

  get(key: Key): number {
    return this.#counts.get(key)?.count ?? 0;
  }

  entries(): [Key, number][] {
    return [...this.#counts].map(([key, { count }]) => [key, count]);
  }
}
