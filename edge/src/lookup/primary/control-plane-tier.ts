import type { LookupCounts } from '../lookup-metrics.ts';
import type { LookupRequest, LookupResult, LookupTier } from '../tier.ts';
import { type ControlPlaneClient, NotReadyError } from './control-plane-client.ts';

const ROUTES = { config: 'config', certificate: 'cert' };

/** The last tier, which requests a config or a certificate from the control plane. */
export class ControlPlaneTier implements LookupTier {
  readonly #client: ControlPlaneClient;
  readonly #counts: LookupCounts;

  constructor(client: ControlPlaneClient, counts: LookupCounts) {
    this.#client = client;
    this.#counts = counts;
  }

  async lookUp({ kind, name, trace }: LookupRequest): Promise<LookupResult> {
    const fetchedAtMs = Date.now();
    this.#counts[kind].add('control_plane');

    try {
      const text = await this.#client.get(`/domains/${name}/${ROUTES[kind]}`, { trace });

      // A proxy on the way may send a login page, for example. That must not replace a good entry.
      if (text !== undefined && !/^\s*\{/.test(text)) throw new Error('the response is not JSON');
      return { text, fetchedAtMs, isStale: false };
    } catch (error) {
      if (!(error instanceof NotReadyError)) throw error;
      return { text: undefined, notReadyDomain: error.domain, fetchedAtMs, isStale: false };
    }
  }
}
