import type { Eventually } from '@lintel/shared/pipeline/handler';
import { LRUCache } from 'lru-cache';

export interface Prepared<Value> {
  value: Value;
  /** Roughly, what it costs to keep. */
  bytes: number;
  /** It is never served stale past this. */
  expiresAtMs?: number;
}

export type LookupEvent = 'hit' | 'collapsed' | 'stale';

export interface LookupCacheOptions<Value> {
  /** The answer's text, or undefined for an unknown name. Rejects in an outage. */
  fetch(name: string): Promise<string | undefined>;
  /** Throws on an answer that cannot be used, which counts as an outage. */
  prepare(name: string, text: string): Prepared<Value>;
  onEvent(event: LookupEvent): void;
  onOutage(name: string, error: unknown): void;
  ttlMs: number;
  unknownTtlMs: number;
  staleMs: number;
  maxEntries: number;
  now(): number;
}

interface Entry<Value> extends Prepared<Value> {
  text: string;
  /** From here a hit starts a refresh, so that a name in use never has to wait for one. */
  refreshAtMs: number;
  freshUntilMs: number;
  staleUntilMs: number;
  /** Checking it has failed or dragged on, so nobody waits for the next check. */
  isInOutage: boolean;
}

const REFRESH_AT_SHARE_OF_TTL = 0.75;
const AVERAGE_ENTRY_BYTES = 8192;
const MIN_TOTAL_BYTES = 32 * 1024 * 1024;
const MAX_UNKNOWN_NAMES = 20_000;
/** How long a request waits for a check before it makes do with what is known. */
const PATIENCE_MS = 500;
const OUTAGE_RETRY_MS = 1000;

/** One kind of look-up in memory: bounded, with one fetch for any number of concurrent misses. */
export class LookupCache<Value> {
  readonly #options: LookupCacheOptions<Value>;
  readonly #known: LRUCache<string, Entry<Value>>;
  /** Apart from the known names, so that a flood of made-up ones cannot push those out. */
  readonly #unknownUntilMs = new LRUCache<string, number>({ max: MAX_UNKNOWN_NAMES });
  readonly #fetches = new Map<string, Promise<Value | undefined>>();

  constructor(options: LookupCacheOptions<Value>) {
    this.#options = options;
    this.#known = new LRUCache({
      max: options.maxEntries,
      maxSize: Math.max(options.maxEntries * AVERAGE_ENTRY_BYTES, MIN_TOTAL_BYTES),
      sizeCalculation: (entry) => entry.bytes,
    });
  }

  get(name: string): Eventually<Value | undefined> {
    const nowMs = this.#options.now();
    const entry = this.#known.get(name);

    if (!entry || (nowMs >= entry.freshUntilMs && nowMs >= entry.staleUntilMs)) {
      if (entry || (this.#unknownUntilMs.get(name) ?? 0) <= nowMs) return this.#join(name);

      this.#options.onEvent('hit');
      return undefined;
    }

    const isFresh = nowMs < entry.freshUntilMs;
    if (!isFresh && !entry.isInOutage) return this.#checkOrServeStale(name, entry);

    if (nowMs >= entry.refreshAtMs && !this.#fetches.has(name)) this.#fetch(name);
    this.#options.onEvent(isFresh ? 'hit' : 'stale');
    return entry.value;
  }

  /** What is in memory, however old. */
  peek(name: string): Value | undefined {
    return this.#known.peek(name)?.value;
  }

  /** A fetch that is under way may have read the old state, so its answer is not kept either. */
  forget(name: string): void {
    this.#known.delete(name);
    this.#unknownUntilMs.delete(name);
    this.#fetches.delete(name);
  }

  /** Every name that anything is held for, known or not. */
  names(): string[] {
    return [...this.#known.keys(), ...this.#unknownUntilMs.keys(), ...this.#fetches.keys()];
  }

  /** Makes everything due for a check, but keeps it to serve if that check fails. */
  distrustAll(): void {
    this.#unknownUntilMs.clear();
    this.#fetches.clear();

    for (const entry of this.#known.values()) {
      Object.assign(entry, { refreshAtMs: 0, freshUntilMs: 0, isInOutage: false });
    }
  }

  #checkOrServeStale(name: string, entry: Entry<Value>): Promise<Value | undefined> {
    return new Promise((resolve) => {
      let isSettled = false;
      const settle = (value: Value | undefined): void => {
        isSettled = true;
        clearTimeout(timer);
        resolve(value);
      };
      const serveStale = (): void => {
        if (isSettled) return;

        entry.isInOutage = true;
        this.#options.onEvent('stale');
        settle(entry.value);
      };

      const timer = setTimeout(serveStale, PATIENCE_MS);
      this.#join(name).then(settle, serveStale);
    });
  }

  #join(name: string): Promise<Value | undefined> {
    const running = this.#fetches.get(name);
    if (running) this.#options.onEvent('collapsed');

    return running ?? this.#fetch(name);
  }

  #fetch(name: string): Promise<Value | undefined> {
    const isCurrent = (): boolean => this.#fetches.get(name) === fetching;

    const fetching = this.#options.fetch(name).then((text) => {
      const entry = text === undefined ? undefined : this.#toEntry(name, text);
      if (isCurrent()) this.#store(name, entry);
      return entry?.value;
    });

    fetching.catch((error) => {
      this.#options.onOutage(name, error);
      if (!isCurrent()) return;

      this.#fetches.delete(name);
      const entry = this.#known.peek(name);
      const refreshAtMs = this.#options.now() + OUTAGE_RETRY_MS;
      if (entry) Object.assign(entry, { refreshAtMs, isInOutage: true });
    });

    this.#fetches.set(name, fetching);
    return fetching;
  }

  #toEntry(name: string, text: string): Entry<Value> {
    const { prepare, now, ttlMs, staleMs } = this.#options;
    const nowMs = now();

    // An unchanged answer keeps its prepared form, and with it any state, such as a balancer's.
    const previous = this.#known.peek(name);
    const {
      value,
      bytes,
      expiresAtMs = Infinity,
    } = previous?.text === text ? previous : prepare(name, text);
    const lifeMs = Math.min(ttlMs, Math.max(expiresAtMs - nowMs, OUTAGE_RETRY_MS));

    return {
      value,
      bytes,
      expiresAtMs,
      text,
      refreshAtMs: nowMs + lifeMs * REFRESH_AT_SHARE_OF_TTL,
      freshUntilMs: nowMs + lifeMs,
      staleUntilMs: Math.min(nowMs + staleMs, expiresAtMs),
      isInOutage: false,
    };
  }

  #store(name: string, entry: Entry<Value> | undefined): void {
    this.forget(name);

    if (entry) this.#known.set(name, entry);
    else this.#unknownUntilMs.set(name, this.#options.now() + this.#options.unknownTtlMs);
  }
}
