import type { Eventually } from '@lintel/shared/core/pipeline/handler';
import type { Span } from '@lintel/shared/tracing/tracer';
import { NameStore } from '../name-store.ts';
import { type Answer, orStale } from '../tier.ts';

export interface Prepared<Value> {
  value: Value;
  /** Roughly, what it costs to keep. */
  bytes: number;
  /** It is never served stale past this. */
  expiresAtMs?: number;
}

export type LookupEvent = 'memory' | 'collapsed' | 'stale';

export interface LookupCacheOptions<Value> {
  /** `parent` is the span of the request that missed first. */
  fetch(name: string, notBeforeMs: number, parent: Span | undefined): Promise<Answer>;
  /** Throws on an answer that cannot be used, which counts as an outage. */
  prepare(name: string, text: string): Prepared<Value>;
  /** While changes are announced, an entry is right however old it is. */
  isFeedLive(): boolean;
  onEvent(event: LookupEvent): void;
  ttlMs: number;
  /** Takes the place of `ttlMs` while the feed is live, when checks are only a safety net. */
  liveTtlMs: number;
  unknownTtlMs: number;
  staleMs: number;
  maxEntries: number;
  now(): number;
}

type State =
  | 'settled'
  /** A hit has started a refresh, which no request waits for. */
  | 'refreshing'
  /** Changes may have been missed, so the next request waits for a check. */
  | 'suspect'
  /** Checking has failed or dragged on. It is served as it is, and checked in the background. */
  | 'stale';

interface Entry<Value> extends Prepared<Value> {
  text: string;
  expiresAtMs: number;
  state: State;
  refreshAtMs: number;
  liveRefreshAtMs: number;
  freshUntilMs: number;
  usableUntilMs: number;
}

/** A hit in the rest of an entry's life refreshes it, so that a name in use never has to wait. */
const REFRESH_AT_SHARE_OF_TTL = 0.75;
const RETRY_MS = 1000;

/** A worker's prepared values of one kind, with one fetch for any number of concurrent misses. */
export class LookupCache<Value> {
  readonly store: NameStore<Entry<Value>, Promise<Entry<Value> | undefined>>;
  readonly #options: LookupCacheOptions<Value>;

  constructor(options: LookupCacheOptions<Value>) {
    this.store = new NameStore(options.maxEntries);
    this.#options = options;
  }

  get(name: string, parent?: Span): Eventually<Value | undefined> {
    const { now, isFeedLive, onEvent } = this.#options;
    const nowMs = now();
    const entry = this.store.known.get(name);

    if (!entry) return this.#isUnknown(name, nowMs) ? undefined : this.#wait(name, parent);
    if (nowMs >= entry.usableUntilMs) return this.#wait(name, parent);

    const hasLapsed = entry.state === 'settled' && nowMs >= entry.freshUntilMs && !isFeedLive();
    if (hasLapsed || entry.state === 'suspect') return this.#wait(name, parent, entry);

    const isAnnounced = entry.state === 'settled' && isFeedLive();
    if (
      nowMs >= (isAnnounced ? entry.liveRefreshAtMs : entry.refreshAtMs) &&
      !this.store.fetches.has(name)
    ) {
      if (entry.state === 'settled') entry.state = 'refreshing';
      this.#fetch(name, parent);
    }

    onEvent(entry.state === 'stale' ? 'stale' : 'memory');
    return entry.value;
  }

  distrustAll(): void {
    this.store.distrustAll((entry) => {
      entry.state = 'suspect';
    });
  }

  #isUnknown(name: string, nowMs: number): boolean {
    const sinceMs = this.store.unknown.get(name) ?? -Infinity;
    if (nowMs - sinceMs >= this.#options.unknownTtlMs) return false;

    this.#options.onEvent('memory');
    return true;
  }

  async #wait(
    name: string,
    parent: Span | undefined,
    fallback?: Entry<Value>,
  ): Promise<Value | undefined> {
    const running = this.store.fetches.get(name);
    if (running) this.#options.onEvent('collapsed');

    const fetching = running ?? this.#fetch(name, parent);
    const entry = await (fallback ? orStale(fetching, () => this.#markStale(fallback)) : fetching);

    if (entry?.state === 'stale') this.#options.onEvent('stale');
    return entry?.value;
  }

  #markStale(entry: Entry<Value>): Entry<Value> {
    entry.state = 'stale';
    entry.refreshAtMs = this.#options.now() + RETRY_MS;
    return entry;
  }

  #fetch(name: string, parent: Span | undefined): Promise<Entry<Value> | undefined> {
    const { store } = this;
    const { now, ttlMs, liveTtlMs, isFeedLive } = this.#options;
    const isCurrent = (): boolean => store.fetches.get(name) === fetching;

    const notBeforeMs = now() - (isFeedLive() ? liveTtlMs : ttlMs) * REFRESH_AT_SHARE_OF_TTL;
    const fetching = this.#obtain(name, notBeforeMs, parent).then((entry) => {
      if (isCurrent()) {
        store.forget(name);
        if ('value' in entry) store.known.set(name, entry);
        else store.unknown.set(name, entry.fetchedAtMs);
      }
      return 'value' in entry ? entry : undefined;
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

  /** Gives the bare answer for a name that is unknown. */
  async #obtain(
    name: string,
    notBeforeMs: number,
    parent: Span | undefined,
    isRecheck = false,
  ): Promise<Entry<Value> | Answer> {
    const { fetch, now } = this.#options;
    const answer = await fetch(name, notBeforeMs, parent);
    if (answer.text === undefined) return answer;

    const entry = this.#toEntry(name, answer.text, answer.fetchedAtMs);
    const isOutdated = answer.fetchedAtMs < notBeforeMs;
    if (now() < entry.usableUntilMs) return isOutdated ? this.#markStale(entry) : entry;
    if (isOutdated) throw new Error('the last answer is too old to serve');

    // The tiers behind go by age alone, and do not know that it has expired since.
    const hasExpired = entry.expiresAtMs <= now() && !isRecheck;
    return hasExpired ? this.#obtain(name, now() - RETRY_MS, parent, true) : entry;
  }

  #toEntry(name: string, text: string, fetchedAtMs: number): Entry<Value> {
    const { prepare, ttlMs, liveTtlMs, staleMs } = this.#options;

    // An unchanged answer keeps its prepared form, and with it any state, such as a balancer's.
    const previous = this.store.known.peek(name);
    const {
      value,
      bytes,
      expiresAtMs = Infinity,
    } = previous?.text === text ? previous : prepare(name, text);
    const validMs = Math.max(expiresAtMs - fetchedAtMs, RETRY_MS);
    const lifeMs = Math.min(ttlMs, validMs);

    return {
      value,
      bytes,
      expiresAtMs,
      text,
      state: 'settled',
      refreshAtMs: fetchedAtMs + lifeMs * REFRESH_AT_SHARE_OF_TTL,
      liveRefreshAtMs: fetchedAtMs + Math.min(liveTtlMs, validMs) * REFRESH_AT_SHARE_OF_TTL,
      freshUntilMs: fetchedAtMs + lifeMs,
      usableUntilMs: Math.max(fetchedAtMs + lifeMs, Math.min(fetchedAtMs + staleMs, expiresAtMs)),
    };
  }
}
