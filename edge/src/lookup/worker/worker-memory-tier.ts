import type { Eventually } from '@lintel/shared/core/pipeline/handler';
import type { Logger } from '@lintel/shared/logging/logger';
import type { Span } from '@lintel/shared/tracing/tracer';
import type { Tally } from '../../telemetry/metrics/tally.ts';
import type { LookupEvent } from '../lookup-metrics.ts';
import { NameStore } from '../name-store.ts';
import { withStaleFallback } from '../stale.ts';
import type { LookupKind, LookupRequest, LookupResult, LookupTier } from '../tier.ts';
import type { MemoryLimits } from './memory-limits.ts';
import { type Found, NotReady } from './not-ready.ts';
import type { Prepared, Preparer } from './preparers.ts';

export interface FeedStatus {
  /** While the change feed is live, changed entries are deleted, so no request waits on a TTL. */
  isLive: boolean;
}

interface WorkerMemoryOptions<Value> {
  kind: LookupKind;
  next: LookupTier;
  preparer: Preparer<Value>;
  limits: MemoryLimits;
  feed: FeedStatus;
  counts: Tally<LookupEvent>;
  logger: Logger;
  now(): number;
}

type EntryState =
  /** The last fetch succeeded, and the entry's times decide what happens next. */
  | 'valid'
  /** A hit has started a background refresh, which no request waits for. */
  | 'refreshing'
  /** A change may have been missed, so the next request waits for revalidation. */
  | 'must-revalidate'
  /** Revalidation failed or timed out. The entry is served, and retried in the background. */
  | 'stale';

interface Entry<Value> extends Prepared<Value> {
  text: string;
  expiresAtMs: number;
  state: EntryState;
  /** From this time on, a hit starts a background refresh. */
  refreshAtMs: number;
  /** Replaces `refreshAtMs` for a valid entry while the change feed is live. */
  liveRefreshAtMs: number;
  /** After this time, a request waits for revalidation unless the change feed is live. */
  freshUntilMs: number;
  /** After this time, the entry is not served at all. */
  usableUntilMs: number;
}

/** A hit in the last quarter of the TTL refreshes the entry, so a busy name never has to wait. */
const REFRESH_AT_SHARE_OF_TTL = 0.75;
const RETRY_MS = 1000;

/**
 * The first tier: a worker's prepared values of one kind. Concurrent misses share one fetch.
 *
 * Unlike the tiers behind it, it is not a `LookupTier`, because a hit must return the prepared
 * value synchronously.
 */
export class WorkerMemoryTier<Value> {
  readonly store: NameStore<Entry<Value>, Promise<Entry<Value> | LookupResult>>;
  readonly #options: WorkerMemoryOptions<Value>;

  constructor(options: WorkerMemoryOptions<Value>) {
    this.store = new NameStore(options.limits.maxEntries);
    this.#options = options;
  }

  /** `parent` becomes the parent span of any fetch. */
  get(name: string, parent?: Span): Eventually<Found<Value>> {
    const { now, feed, counts } = this.#options;
    const nowMs = now();
    const entry = this.store.known.get(name);

    if (!entry) return this.#getMissing(name, nowMs, parent);
    if (nowMs >= entry.usableUntilMs) return this.#wait(name, parent);

    const isPastTtl = entry.state === 'valid' && nowMs >= entry.freshUntilMs && !feed.isLive;
    if (isPastTtl || entry.state === 'must-revalidate') return this.#wait(name, parent, entry);

    const usesLiveTtl = entry.state === 'valid' && feed.isLive;
    const refreshAtMs = usesLiveTtl ? entry.liveRefreshAtMs : entry.refreshAtMs;
    if (nowMs >= refreshAtMs && !this.store.fetches.has(name)) {
      if (entry.state === 'valid') entry.state = 'refreshing';
      this.#fetch(name, parent);
    }

    counts.add(entry.state === 'stale' ? 'stale' : 'memory');
    return entry.value;
  }

  markForRevalidation(): void {
    this.store.keepOnlyKnown();
    for (const entry of this.store.known.values()) entry.state = 'must-revalidate';
  }

  #getMissing(name: string, nowMs: number, parent: Span | undefined): Eventually<Found<Value>> {
    const { limits, counts } = this.#options;
    const unknown = this.store.unknown.get(name);
    if (!unknown || nowMs - unknown.fetchedAtMs >= limits.unknownTtlMs)
      return this.#wait(name, parent);

    counts.add('memory');
    return notFound(unknown);
  }

  async #wait(
    name: string,
    parent: Span | undefined,
    fallback?: Entry<Value>,
  ): Promise<Found<Value>> {
    const { counts } = this.#options;
    const running = this.store.fetches.get(name);
    if (running) counts.add('collapsed');

    const fetching = running ?? this.#fetch(name, parent);
    const entry = await (fallback
      ? withStaleFallback(fetching, () => this.#markStale(fallback))
      : fetching);

    if (!('value' in entry)) return notFound(entry);
    if (entry.state === 'stale') counts.add('stale');
    return entry.value;
  }

  #markStale(entry: Entry<Value>): Entry<Value> {
    entry.state = 'stale';
    entry.refreshAtMs = this.#options.now() + RETRY_MS;
    return entry;
  }

  #fetch(name: string, parent: Span | undefined): Promise<Entry<Value> | LookupResult> {
    const { store } = this;
    const { kind, now, limits, feed } = this.#options;
    const isCurrent = (): boolean => store.fetches.get(name) === fetching;

    const maxAgeMs = (feed.isLive ? limits.liveTtlMs : limits.ttlMs) * REFRESH_AT_SHARE_OF_TTL;
    const request = { kind, name, notBeforeMs: now() - maxAgeMs, trace: parent?.headers };

    const fetching = this.#load(request).then((entry) => {
      if (isCurrent()) {
        store.delete(name);
        if ('value' in entry) store.known.set(name, entry);
        else store.unknown.set(name, entry);
      }
      return entry;
    });

    fetching.catch(() => {
      if (!isCurrent()) return;

      store.fetches.delete(name);
      const entry = store.known.peek(name);
      if (entry) this.#markStale(entry);
    });

    store.fetches.set(name, fetching);
    return fetching;
  }

  /** Calls the next tier. Returns a new entry or, for an unknown name, the tier's result. */
  async #load(request: LookupRequest, isRetry = false): Promise<Entry<Value> | LookupResult> {
    const { next, now } = this.#options;
    const result = await next.lookUp(request);
    if (result.text === undefined) return result;

    const entry = this.#toEntry(request.name, result.text, result.fetchedAtMs);
    if (now() < entry.usableUntilMs) return result.isStale ? this.#markStale(entry) : entry;
    if (result.isStale) throw new Error('the cached result is too old to serve');

    // The later tiers judge a result only by its age, so they may return an expired certificate.
    const hasExpired = entry.expiresAtMs <= now() && !isRetry;
    return hasExpired ? this.#load({ ...request, notBeforeMs: now() - RETRY_MS }, true) : entry;
  }

  #toEntry(name: string, text: string, fetchedAtMs: number): Entry<Value> {
    const { ttlMs, liveTtlMs, staleMs } = this.#options.limits;
    const { value, bytes, expiresAtMs = Infinity } = this.#prepare(name, text);
    const validMs = Math.max(expiresAtMs - fetchedAtMs, RETRY_MS);
    const freshMs = Math.min(ttlMs, validMs);

    return {
      value,
      bytes,
      expiresAtMs,
      text,
      state: 'valid',
      refreshAtMs: fetchedAtMs + freshMs * REFRESH_AT_SHARE_OF_TTL,
      liveRefreshAtMs: fetchedAtMs + Math.min(liveTtlMs, validMs) * REFRESH_AT_SHARE_OF_TTL,
      freshUntilMs: fetchedAtMs + freshMs,
      usableUntilMs: Math.max(fetchedAtMs + freshMs, Math.min(fetchedAtMs + staleMs, expiresAtMs)),
    };
  }

  #prepare(name: string, text: string): Prepared<Value> {
    const { kind, preparer, logger } = this.#options;

    // Unchanged text keeps its prepared value, and any state in it, such as a balancer's.
    const previous = this.store.known.peek(name);
    if (previous?.text === text) return previous;

    try {
      return preparer.prepare(name, text);
    } catch (cause) {
      const fields = { host: name, kind, cause: `${cause}` };
      logger.warn(fields, "The control plane's response is invalid");
      throw cause;
    }
  }
}

function notFound({ notReadyDomain }: LookupResult): NotReady | undefined {
  return notReadyDomain === undefined ? undefined : new NotReady(notReadyDomain);
}
