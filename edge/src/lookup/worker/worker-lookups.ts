import type { Certificate } from '@lintel/shared/core/connectors/tls/certificate';
import type { Exchange } from '@lintel/shared/core/exchange/exchange';
import type { Eventually } from '@lintel/shared/core/pipeline/handler';
import type { Change } from '@lintel/shared/protocol/change-feed';
import type { Site } from '@lintel/shared/site/site';
import { affectedNames } from '../affected-names.ts';
import type { FeedStatus, WorkerMemoryTier } from './worker-memory-tier.ts';

/** Fetch the certificate before the config, because the handshake is waiting for it. */
const CONFIG_PREFETCH_DELAY_MS = 1;

/** The entry to a worker's half of the chain, for the pipeline, handshakes and the change feed. */
export class WorkerLookups<CompiledSite extends Site> {
  /** Shared with both memory tiers. The primary says when it changes. */
  readonly feed: FeedStatus;

  readonly #sites: WorkerMemoryTier<CompiledSite>;
  readonly #certificates: WorkerMemoryTier<Certificate>;
  readonly #prefetchesConfig: boolean;

  constructor(
    sites: WorkerMemoryTier<CompiledSite>,
    certificates: WorkerMemoryTier<Certificate>,
    feed: FeedStatus,
    prefetchesConfig: boolean,
  ) {
    this.feed = feed;
    this.#sites = sites;
    this.#certificates = certificates;
    this.#prefetchesConfig = prefetchesConfig;
  }

  readonly site = (host: string, { diagnostics }: Exchange): Eventually<CompiledSite | undefined> =>
    this.#sites.get(host, diagnostics.span);

  readonly certificate = (name: string): Eventually<Certificate | undefined> => {
    const certificate = this.#certificates.get(name);

    if (certificate instanceof Promise && this.#prefetchesConfig) {
      setTimeout(() => this.#prefetchSite(name), CONFIG_PREFETCH_DELAY_MS);
    }
    return certificate;
  };

  /** Deletes every name that `changes` affect. */
  applyChanges(changes: Change[]): void {
    const stores = [this.#sites.store, this.#certificates.store];
    const names = affectedNames(changes, {
      names: () => stores.flatMap((store) => store.names()),
      configOf: (name) => this.#sites.store.known.peek(name)?.value,
    });

    for (const store of stores) {
      for (const name of names) store.delete(name);
    }
  }

  markForRevalidation(): void {
    this.#sites.markForRevalidation();
    this.#certificates.markForRevalidation();
  }

  /** A failure is ignored here. The request that follows the handshake will report it. */
  #prefetchSite(name: string): void {
    Promise.try(() => this.#sites.get(name)).catch(() => {});
  }
}
