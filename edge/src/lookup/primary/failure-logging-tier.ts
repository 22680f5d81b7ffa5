import type { Logger } from '@lintel/shared/logging/logger';
import type { LookupRequest, LookupResult, LookupTier } from '../tier.ts';

/** Logs each failure of the next tier, which an earlier tier may hide by serving a stale entry. */
export class FailureLoggingTier implements LookupTier {
  readonly #next: LookupTier;
  readonly #logger: Logger;

  constructor(next: LookupTier, logger: Logger) {
    this.#next = next;
    this.#logger = logger;
  }

  async lookUp(request: LookupRequest): Promise<LookupResult> {
    try {
      return await this.#next.lookUp(request);
    } catch (cause) {
      const fields = { host: request.name, kind: request.kind, cause: `${cause}` };
      this.#logger.warn(fields, 'A look-up failed');
      throw cause;
    }
  }
}
