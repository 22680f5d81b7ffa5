import type { Change } from '@lintel/shared/protocol/change-feed';
import type { LookupSettings } from '../../settings/edge-settings.ts';
import { affectedNames } from '../affected-names.ts';
import type { LookupCounts } from '../lookup-metrics.ts';
import { NameStore } from '../name-store.ts';
import { asStale, withStaleFallback } from '../stale.ts';
import type { LookupKind, LookupRequest, LookupResult, LookupTier } from '../tier.ts';

type Limits = Pick<LookupSettings, 'maxConfigs' | 'maxCertificates' | 'unknownTtlSec'>;

/** An entry with `isStale` set must be revalidated, however recently it was fetched. */
interface Entry extends LookupResult {
  text: string;
  bytes: number;
}

const ENTRY_OVERHEAD_BYTES = 256;

/**
 * The primary's memory, which holds results as text for all workers of a node. Concurrent misses
 * from several workers share one fetch. In an outage, any worker can serve a name that only another
 * worker has seen.
 */
export class PrimaryMemoryTier implements LookupTier {
  readonly #next: LookupTier;
  readonly #stores: Record<LookupKind, NameStore<Entry, Promise<LookupResult>>>;
  readonly #unknownTtlMs: number;
  readonly #counts: LookupCounts;

  constructor(next: LookupTier, limits: Limits, counts: LookupCounts) {
    this.#next = next;
    this.#stores = {
      config: new NameStore(limits.maxConfigs),
      certificate: new NameStore(limits.maxCertificates),
    };
    this.#unknownTtlMs = limits.unknownTtlSec * 1000;
    this.#counts = counts;
  }

  async lookUp(request: LookupRequest): Promise<LookupResult> {
    const { kind, name, notBeforeMs } = request;
    const store = this.#stores[kind];
    const counts = this.#counts[kind];
    const entry = store.known.get(name);
    const unknown = store.unknown.get(name);

    if (entry && !entry.isStale && entry.fetchedAtMs > notBeforeMs) {
      counts.add('memory');
      return { text: entry.text, fetchedAtMs: entry.fetchedAtMs, isStale: false };
    }
    if (unknown && Date.now() - unknown.fetchedAtMs < this.#unknownTtlMs) {
      counts.add('memory');
      return { ...unknown, isStale: false };
    }

    const running = store.fetches.get(name);
    if (running) counts.add('collapsed');

    const fetching = running ?? this.#fetch(request, entry);
    const result = await (entry ? withStaleFallback(fetching, () => asStale(entry)) : fetching);

    // A shared fetch may have begun too early for this request.
    return result.fetchedAtMs < notBeforeMs ? asStale(result) : result;
  }

  /** Deletes every name that `changes` affect. */
  applyChanges(changes: Change[]): void {
    const stores = Object.values(this.#stores);
    const names = affectedNames(changes, {
      names: () => stores.flatMap((store) => store.names()),
      configOf: (name) => readTenant(this.#stores.config.known.peek(name)?.text),
    });

    for (const store of stores) {
      for (const name of names) store.delete(name);
    }
  }

  markForRevalidation(): void {
    for (const store of Object.values(this.#stores)) {
      store.keepOnlyKnown();
      for (const entry of store.known.values()) entry.isStale = true;
    }
  }

  #fetch(request: LookupRequest, previous: Entry | undefined): Promise<LookupResult> {
    const { kind, name, notBeforeMs } = request;
    const store = this.#stores[kind];
    const isCurrent = (): boolean => store.fetches.get(name) === fetching;
    const isKnown = previous !== undefined;

    const fetching = this.#next.lookUp({ ...request, isKnown }).then((result) => {
      const { text, fetchedAtMs, isStale } = result;

      // In an outage, Redis may return a result that is even older than the entry here.
      const isOld = isStale || fetchedAtMs < notBeforeMs;
      if (previous && isOld && fetchedAtMs < previous.fetchedAtMs) return asStale(previous);
      if (!isCurrent()) return result;

      store.delete(name);
      if (text === undefined) store.unknown.set(name, result);
      else store.known.set(name, { ...result, text, bytes: ENTRY_OVERHEAD_BYTES + text.length });
      return result;
    });

    const unlist = (): void => {
      if (isCurrent()) store.fetches.delete(name);
    };
    fetching.then(unlist, unlist);
    store.fetches.set(name, fetching);
    return fetching;
  }
}

function readTenant(configText: string | undefined): { tenant: string | undefined } | undefined {
  try {
    return configText === undefined ? undefined : { tenant: JSON.parse(configText).domain?.tenant };
  } catch {
    return undefined;
  }
}
