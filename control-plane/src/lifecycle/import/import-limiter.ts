import { RequestError } from '../../request-error.ts';

const MAX_TENANTS = 16;

/**
 * Limits concurrent imports, because each uses disk space and memory. A tenant may run one import
 * at a time, and at most 16 tenants may import at once.
 */
export class ImportLimiter {
  readonly #tenants = new Set<string>();
  #operatorCount = 0;

  get isOperatorImporting(): boolean {
    return this.#operatorCount > 0;
  }

  /** Returns a permit, or throws if a limit is reached. The operator (`undefined`) has no limit. */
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
        'another import is running; try again when it has finished',
      );
    }

    this.#tenants.add(tenant);
    return { [Symbol.dispose]: () => this.#tenants.delete(tenant) };
  }
}
