import type { VisitReporter } from '../tier.ts';
import type { LookedUpSite } from './preparers.ts';

/** The pause between a worker's reports for one site. */
const PAUSE_MS = 3000;

type ReportState =
  /** A report is in progress, or the pause after it is. */
  | 'reported'
  /** A request has arrived since the last report began, so another follows the pause. */
  | 'due'
  /** The domain has become ready since its config was fetched. */
  | 'ready';

/** Reports the requests for sites that are served but not ready, without delaying them. */
export class BackgroundVisits {
  readonly #reporter: VisitReporter;
  readonly #states = new WeakMap<LookedUpSite, ReportState>();

  constructor(reporter: VisitReporter) {
    this.#reporter = reporter;
  }

  add(site: LookedUpSite): void {
    const state = this.#states.get(site);

    if (state === undefined) this.#report(site);
    else if (state === 'reported') this.#states.set(site, 'due');
  }

  async #report(site: LookedUpSite): Promise<void> {
    this.#states.set(site, 'reported');
    const visit = await this.#reporter.reportVisit(site.name).catch(() => undefined);

    if (visit?.outcome === 'ready') this.#states.set(site, 'ready');
    else setTimeout(() => this.#endPause(site), PAUSE_MS).unref();
  }

  #endPause(site: LookedUpSite): void {
    if (this.#states.get(site) === 'due') this.#report(site);
    else this.#states.delete(site);
  }
}
