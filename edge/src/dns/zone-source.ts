import type { Logger } from '@lintel/shared/logging/logger';
import { delegationZone } from '@lintel/shared/protocol/delegation';
import type { ControlPlaneClient } from '../lookup/primary/control-plane-client.ts';
import { Zone } from './zone.ts';

const REFRESH_INTERVAL_MS = 1000;

/** Learns the delegation zone from the control plane, and keeps it through an outage. */
export class ZoneSource {
  /** The zone is `unknown` until the control plane has responded once. */
  current: Zone | 'none' | 'unknown' = 'unknown';

  readonly #client: ControlPlaneClient;
  readonly #logger: Logger;
  #fetching: Promise<void> | undefined;
  #dueAtMs = 0;
  #lastLogged: string | undefined;

  constructor(client: ControlPlaneClient, logger: Logger) {
    this.#client = client;
    this.#logger = logger;
  }

  /**
   * Updates `current`, unless that was tried in the last second. It never rejects. Every query
   * calls this, so all share one promise, and a control plane that hangs makes nothing pile up.
   */
  refresh(): Promise<void> {
    if (performance.now() < this.#dueAtMs) return Promise.resolve();

    this.#fetching ??= this.#fetch().finally(() => {
      this.#fetching = undefined;
      this.#dueAtMs = performance.now() + REFRESH_INTERVAL_MS;
    });
    return this.#fetching;
  }

  async #fetch(): Promise<void> {
    try {
      const text = await this.#client.get('/delegation');
      this.current = text === undefined ? 'none' : new Zone(delegationZone.parse(JSON.parse(text)));
    } catch (cause) {
      return this.#logOnce('warn', 'The delegation zone cannot be read', { cause: `${cause}` });
    }

    if (this.current === 'none') {
      this.#logOnce('warn', 'DNS queries are refused, as the control plane has no delegation zone');
    } else {
      this.#logOnce('info', `Answering DNS queries for ${this.current.name}`);
    }
  }

  #logOnce(level: 'info' | 'warn', message: string, fields = {}): void {
    if (message !== this.#lastLogged) this.#logger[level](fields, message);
    this.#lastLogged = message;
  }
}
