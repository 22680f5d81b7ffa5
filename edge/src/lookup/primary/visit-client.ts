import type { Logger } from '@lintel/shared/logging/logger';
import { readVisitResponse } from '@lintel/shared/protocol/read-responses';
import type { VisitResponse } from '@lintel/shared/protocol/visits';
import type { VisitReporter } from '../tier.ts';
import { type ControlPlaneAddress, ControlPlaneClient } from './control-plane-client.ts';
import { FreshCalls } from './fresh-calls.ts';

const MAX_DOMAINS = 1024;
/** The control plane's rate limit and DNS check may delay its response by this much. */
const CHECK_TIMEOUT_SEC = 10;

/** Reports the visits of all workers with `POST /visits`, one request at a time for each domain. */
export class VisitClient implements VisitReporter {
  /** Visits have connections of their own, so that they cannot delay a look-up or a challenge. */
  readonly #client: ControlPlaneClient;
  readonly #logger: Logger;
  readonly #calls = new FreshCalls<VisitResponse | undefined>();

  constructor(address: ControlPlaneAddress, logger: Logger) {
    const timeoutSec = address.timeoutSec + CHECK_TIMEOUT_SEC;
    this.#client = new ControlPlaneClient({ ...address, timeoutSec }, MAX_DOMAINS);
    this.#logger = logger;
  }

  async reportVisit(domain: string): Promise<VisitResponse | undefined> {
    const running = this.#calls.running(domain);
    if (!running && this.#calls.size >= MAX_DOMAINS) return undefined;

    // DNS may have changed since the running request was sent, so this visitor can rely on its
    // response only if that is good news.
    const fresh = this.#calls.run(domain, () => this.#send(domain));
    const earlier = await running;
    return earlier?.outcome === 'ordering' || earlier?.outcome === 'ready' ? earlier : fresh;
  }

  close(): void {
    this.#client.close();
  }

  async #send(domain: string): Promise<VisitResponse | undefined> {
    try {
      const text = await this.#client.post('/visits', { domain });
      return text === undefined ? undefined : readVisitResponse(text);
    } catch (cause) {
      this.#logger.warn({ domain, cause: `${cause}` }, 'A visit could not be reported');
      return undefined;
    }
  }
}
