import type { Logger } from '@lintel/shared/logging/logger';
import {
  type ControlPlaneAddress,
  ControlPlaneClient,
} from '../lookup/primary/control-plane-client.ts';
import type { DnsSettings } from '../settings/dns-settings.ts';
import { type DnsConnector, openDnsConnector } from './dns-connector.ts';
import { LookupBudget } from './lookup-budget.ts';
import type { DnsCounts } from './metrics.ts';
import { Responder } from './responder.ts';
import { TxtLookups } from './txt-lookups.ts';
import { ZoneSource } from './zone-source.ts';

/**
 * The authoritative name server for the delegation zone. It runs in the primary, and wires together
 * a node's `dns` connectors. It stores no values, and asks the control plane for each TXT query.
 */
export class NameServer {
  readonly connectors: DnsConnector[] = [];

  /** It has its own connections, so that queries and the look-ups of sites never wait together. */
  readonly #client: ControlPlaneClient;
  readonly #counts: DnsCounts;
  readonly #logger: Logger;
  #closing: Promise<void> | undefined;

  constructor(controlPlane: ControlPlaneAddress, counts: DnsCounts, logger: Logger) {
    this.#client = new ControlPlaneClient(controlPlane);
    this.#counts = counts;
    this.#logger = logger;
  }

  /** Resolves when every connector is listening. It does not wait for the control plane. */
  async start(connectors: DnsSettings[]): Promise<void> {
    const logger = this.#logger;
    const counts = this.#counts;
    const zones = new ZoneSource(this.#client, logger);
    const lookups = new TxtLookups(this.#client);

    for (const settings of connectors) {
      const budget = new LookupBudget(settings.limits.lookupsPerSec);
      const responder = new Responder({ zones, lookups, budget, counts, logger });
      this.connectors.push(await openDnsConnector({ settings, responder, counts, logger }));
    }
    zones.refresh();
  }

  /** Only the first call has an effect. */
  close(drainTimeoutMs: number): Promise<void> {
    this.#closing ??= this.#drainAndClose(drainTimeoutMs);
    return this.#closing;
  }

  async #drainAndClose(drainTimeoutMs: number): Promise<void> {
    const servers = this.connectors.flatMap(({ servers }) => servers);
    const timeout = Promise.withResolvers<void>();
    const timer = setTimeout(timeout.resolve, drainTimeoutMs);

    await Promise.race([Promise.all(servers.map((server) => server.drain())), timeout.promise]);
    clearTimeout(timer);
    for (const server of servers) server.close();
    this.#client.close();
  }
}
