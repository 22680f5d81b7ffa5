import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from '@lintel/shared/logging/logger';
import { MAX_DOMAINS_IN_REPORT, type UsageReport } from '@lintel/shared/protocol/usage-report';
import { UsageTotals } from '../usage-totals.ts';

/** The one method of `ControlPlaneClient` that reporting needs. */
interface UsageClient {
  post(path: '/usage', report: UsageReport): Promise<unknown>;
}

interface UsageReporterOptions {
  client: UsageClient;
  edge: UsageReport['edge'];
  intervalMs: number;
  /** Only a control plane with a change feed is known to accept usage reports. */
  isAccepted(): boolean;
  logger: Logger;
}

const FINAL_REPORT_TIMEOUT_MS = 2000;

/** Sends a node's usage to the control plane. Sequence numbers prevent double counting. */
export class UsageReporter {
  readonly totals = new UsageTotals();

  readonly #options: UsageReporterOptions;
  readonly #timer: NodeJS.Timeout;
  #sequence = 0;
  /** A report that got no response. It is resent unchanged, because it may have been counted. */
  #unconfirmed: UsageReport | undefined;
  #sending: Promise<void> | undefined;

  constructor(options: UsageReporterOptions) {
    this.#options = options;
    this.#timer = setInterval(() => this.send(), options.intervalMs).unref();
  }

  /** Never rejects. */
  send(): Promise<void> {
    this.#sending ??= this.#sendAll()
      .catch((cause) =>
        this.#options.logger.debug({ cause: `${cause}` }, 'Usage will be reported later'),
      )
      .finally(() => {
        this.#sending = undefined;
      });
    return this.#sending;
  }

  async close(): Promise<void> {
    clearInterval(this.#timer);

    const sent = Promise.resolve(this.#sending).then(() => this.send());
    await Promise.race([sent, sleep(FINAL_REPORT_TIMEOUT_MS, undefined, { ref: false })]);
  }

  async #sendAll(): Promise<void> {
    const { client, edge, isAccepted } = this.#options;
    if (!isAccepted()) return;

    do {
      this.#unconfirmed ??= {
        edge,
        sequence: ++this.#sequence,
        domains: this.totals.take(MAX_DOMAINS_IN_REPORT),
      };
      await client.post('/usage', this.#unconfirmed);
      this.#unconfirmed = undefined;
    } while (this.totals.size > 0);
  }
}
