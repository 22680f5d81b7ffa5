import { RequestError } from '../../request-error.ts';

const MAX_TENANTS = 16;

/** An import holds disk and memory, so few tenants may run one at a time, and each only one. */
export class ImportLimiter {
  readonly #tenants = new Set<string>();
  #operatorCount = 0;

  get isOperatorImporting(): boolean {
    return this.#operatorCount > 0;
  }

  /** The operator, who is no tenant, is never refused. */
  acquire(tenant: string | undefined): Disposable {
    if (tenant === undefined) {
      this.#operatorCount += 1;
      return {
        [Symbol.dispose]: () => {
          this.#operatorCount -= 1;
        },
      };
    }

    if (this.#tenants.has(tenant) || this.#tenants.size >= MAX_TENANTS) {
      throw new RequestError(
        'rate_limited',
        'another import is running; try again when it is over',
      );
    }

    this.#tenants.add(tenant);
    return { [Symbol.dispose]: () => this.#tenants.delete(tenant) };
  }
}
