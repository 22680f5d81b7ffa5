import { Refusal } from '../refusal.ts';

const MAX_TENANTS = 16;

/** An import holds disk and memory, so few tenants may run one at a time, and each only one. */
export class ImportTurns {
  readonly #tenants = new Set<string>();

  /** The operator, who is no tenant, never waits. */
  take(tenant: string | undefined): Disposable | undefined {
    if (tenant === undefined) return undefined;

    if (this.#tenants.has(tenant) || this.#tenants.size >= MAX_TENANTS) {
      throw new Refusal('too_many_writes', 'another import is running; try again when it is over');
    }

    this.#tenants.add(tenant);
    return { [Symbol.dispose]: () => void this.#tenants.delete(tenant) };
  }
}
