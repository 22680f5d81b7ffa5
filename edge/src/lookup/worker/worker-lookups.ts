import type { Certificate } from '@lintel/shared/core/connectors/tls/certificate';
import type { Exchange } from '@lintel/shared/core/exchange/exchange';
import type { Eventually } from '@lintel/shared/core/pipeline/handler';
import type { Change } from '@lintel/shared/protocol/change-feed';
import { affectedNames } from '../affected-names.ts';
import type { BackgroundVisits } from './background-visits.ts';
import { type FirstVisitors, unreadyDomainOf } from './first-visitors.ts';
import { type Found, NotReady } from './not-ready.ts';
import type { LookedUpCertificate, LookedUpSite } from './preparers.ts';
import type { FeedStatus, WorkerMemoryTier } from './worker-memory-tier.ts';

/** Fetch the certificate before the config, because the handshake is waiting for it. */
const CONFIG_PREFETCH_DELAY_MS = 1;

interface WorkerLookupsParts<CompiledSite> {
  sites: WorkerMemoryTier<CompiledSite>;
  certificates: WorkerMemoryTier<LookedUpCertificate>;
  firstVisitors: FirstVisitors;
  backgroundVisits: BackgroundVisits;
  feed: FeedStatus;
  prefetchesConfig: boolean;
}

/** The entry to a worker's half of the chain, for the pipeline, handshakes and the change feed. */
export class WorkerLookups<CompiledSite extends LookedUpSite> {
  /** Shared with both memory tiers. The primary says when it changes. */
  readonly feed: FeedStatus;

  readonly #sites: WorkerMemoryTier<CompiledSite>;
  readonly #certificates: WorkerMemoryTier<LookedUpCertificate>;
  readonly #firstVisitors: FirstVisitors;
  readonly #backgroundVisits: BackgroundVisits;
  readonly #prefetchesConfig: boolean;

  constructor(parts: WorkerLookupsParts<CompiledSite>) {
    this.feed = parts.feed;
    this.#firstVisitors = parts.firstVisitors;
    this.#sites = parts.sites;
    this.#certificates = parts.certificates;
    this.#backgroundVisits = parts.backgroundVisits;
    this.#prefetchesConfig = parts.prefetchesConfig;
  }

  readonly site = (
    host: string,
    { diagnostics }: Exchange,
  ): Eventually<CompiledSite | undefined> => {
    const found = this.#sites.get(host, diagnostics.span);

    return found instanceof Promise
      ? found.then((fetched) => this.#visitSite(host, fetched))
      : this.#visitSite(host, found);
  };

  readonly certificate = (name: string): Eventually<Certificate | undefined> => {
    const found = this.#certificates.get(name);
    if (!(found instanceof Promise)) return this.#visitCertificate(name, found);

    if (this.#prefetchesConfig)
      setTimeout(() => this.#prefetchSite(name), CONFIG_PREFETCH_DELAY_MS);
    return found.then((fetched) => this.#visitCertificate(name, fetched));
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
    this.#firstVisitors.room.wake(changes);
  }

  markForRevalidation(): void {
    this.#sites.markForRevalidation();
    this.#certificates.markForRevalidation();
    this.#firstVisitors.room.wakeAll();
  }

  #visitSite(host: string, found: Found<CompiledSite>): Eventually<CompiledSite | undefined> {
    if (found instanceof NotReady) {
      return this.#firstVisitors.awaitSite(found.domain, () => this.#sites.get(host));
    }

    if (found?.isNotReady) this.#backgroundVisits.add(found);
    return found;
  }

  #visitCertificate(
    name: string,
    found: Found<LookedUpCertificate>,
  ): Eventually<Certificate | undefined> {
    const current = found instanceof NotReady ? undefined : found;
    const domain = unreadyDomainOf(found);

    // Without the feed, the control plane is probably down, and a fallback is the best there is.
    if (domain === undefined || (current && !this.feed.isLive)) return current;

    return this.#firstVisitors
      .awaitCertificate(domain, () => this.#certificates.get(name))
      .then(
        (better) => better ?? current,
        (error) => current ?? Promise.reject(error),
      );
  }

  /** A failure is ignored here. The request that follows the handshake will report it. */
  #prefetchSite(name: string): void {
    Promise.try(() => this.#sites.get(name)).catch(() => {});
  }
}
