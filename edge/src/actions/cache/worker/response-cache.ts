import { randomUUID } from 'node:crypto';
import { ExchangeError } from '@lintel/shared/core/exchange/exchange-error';
import type { Eventually } from '@lintel/shared/core/pipeline/handler';
import type { EdgeSettings } from '../../../settings/edge-settings.ts';
import { type CacheLock, CacheLocks } from '../store/cache-locks.ts';
import type { CacheQueryResult, CacheTier } from '../store/cache-tier.ts';
import type { VariantEntry } from '../store/entries.ts';
import { MemoryStore } from '../store/memory-store.ts';
import { monotonicMs, type Purge } from '../store/purges.ts';
import type { CacheRequest } from './cache-request.ts';
import { Fill, type FillOptions, type FillResult } from './fill.ts';
import { isWorthWaiting, type KeyedEntry, passEntries, responseEntries } from './fill-entries.ts';
import type { RecordingBudget } from './recording.ts';
import { CacheResponder } from './responder.ts';

/**
 * How many times a request may query the primary or wait for a lock. That is enough to get a
 * `varies` entry, then a stale response, and then to wait for more than one holder of the lock.
 */
const MAX_ROUNDS = 8;

/**
 * A worker's response cache. A hit in its memory is served synchronously. On a miss it queries the
 * primary, which returns an entry or grants the cache lock to one request, which then fills it.
 */
export class ResponseCache {
  readonly memory: MemoryStore;
  readonly responder: CacheResponder;
  /** The number of requests that are waiting for the primary, or for another request's fill. */
  waiting = 0;

  readonly #settings: EdgeSettings['cache'];
  readonly #primary: CacheTier;
  readonly #locks: CacheLocks;
  readonly #budget: RecordingBudget;

  constructor(settings: EdgeSettings['cache'], primary: CacheTier) {
    const { maxMemoryBytes, maxEntryBytes, waitSec } = settings;

    this.memory = new MemoryStore(maxMemoryBytes);
    this.responder = new CacheResponder(Math.ceil(maxMemoryBytes / 4));
    this.#settings = settings;
    this.#primary = primary;
    this.#locks = new CacheLocks(waitSec * 1000);
    this.#budget = { freeBytes: Math.max(maxMemoryBytes / 2, 2 * maxEntryBytes), maxEntryBytes };
  }

  serve(request: CacheRequest): Eventually<void> {
    const local = this.#findLocal(request);
    if (this.#tryServe(request, local, false)) return;

    return this.#serveMiss(request, local);
  }

  /** Purges every edge. If the primary cannot be reached, it purges at least this worker. */
  readonly invalidate = async (purges: Purge[]): Promise<void> => {
    await this.#primary.invalidate(purges).catch(() => this.memory.purge(purges));
  };

  #findLocal(request: CacheRequest): KeyedEntry {
    const { resource, baseVariant } = request;
    const nowMs = Date.now();
    const base = this.memory.get({ resource, variant: baseVariant }, nowMs);
    if (base?.kind !== 'varies') return { resource, variant: baseVariant, entry: base };

    const variant = request.variantFor(base.names);
    return { resource, variant, entry: this.memory.get({ resource, variant }, nowMs) };
  }

  /** Sends the local entry and returns true, if it is a response that the request can use. */
  #tryServe(request: CacheRequest, local: KeyedEntry, hasWaited: boolean): boolean {
    const { entry } = local;
    if (entry?.kind !== 'response') return false;

    const usability = request.usabilityOf(entry, Date.now());
    if (usability === 'unusable') return false;

    if (usability === 'while-revalidating') {
      this.#revalidateInBackground(request, local).catch((error) => request.exchange.fail(error));
      this.responder.send(request, entry, 'stale', 'hit');
    } else if (hasWaited) {
      this.responder.send(request, entry, 'collapsed', 'fwd=miss; collapsed');
    } else {
      this.responder.send(request, entry, 'hit', 'hit');
    }
    return true;
  }

  async #serveMiss(request: CacheRequest, first: KeyedEntry): Promise<void> {
    const { exchange, directives } = request;
    const mustNotFetch = directives.has('only-if-cached');
    let local = first;
    let hasWaited = false;

    for (let round = 0; round < MAX_ROUNDS && isWorthWaiting(local.entry); round++) {
      const usesLock = request.canCollapse && !mustNotFetch;
      const heldLock = usesLock ? this.#locks.get(local) : undefined;

      if (heldLock) {
        hasWaited = true;
        if ((await this.#waitFor(heldLock.released)) === 'failed') break;
      } else {
        const lock = usesLock ? this.#acquireLock(local) : undefined;
        const result = await this.#waitFor(this.#queryPrimary(local, lock));
        if (result.status === 'granted') return this.#fill(request, local, { lock });
        if (result.status === 'miss') break;
        hasWaited ||= result.hasWaited;
      }

      local = this.#findLocal(request);
      if (exchange.isFinished || this.#tryServe(request, local, hasWaited)) return;
    }

    if (exchange.isFinished) return;
    if (mustNotFetch) throw new ExchangeError('not_cached');
    if (request.canFill) return this.#fill(request, this.#findLocal(request), {});

    this.responder.markPass(exchange, 'miss');
    return request.route.action(exchange, request.target);
  }

  #waitFor<Result>(promise: Promise<Result>): Promise<Result> {
    this.waiting++;
    return promise.finally(() => this.waiting--);
  }

  async #revalidateInBackground(request: CacheRequest, local: KeyedEntry): Promise<void> {
    const isTypical =
      !request.exchange.headers.has('authorization') && !request.directives.has('no-store');
    if (!isTypical || this.#locks.get(local)) return;

    const lock = this.#acquireLock(local);
    const { status } = await this.#queryPrimary(local, lock);
    if (status === 'granted') this.#fill(request, local, { lock, isInBackground: true });
  }

  #acquireLock(local: KeyedEntry): CacheLock {
    return this.#locks.acquire(local, `${process.pid}:${randomUUID()}`);
  }

  /** Releases the worker's `lock`, unless the primary grants its own lock too. */
  async #queryPrimary(
    { resource, variant, entry }: KeyedEntry,
    lock: CacheLock | undefined,
  ): Promise<CacheQueryResult> {
    const requestedAtMs = monotonicMs();
    const query = {
      resource,
      variant,
      newerThanMs: entry?.storedAtMs ?? 0,
      lockToken: lock?.token,
    };
    const result = await this.#primary
      .getOrLock(query)
      .catch((): CacheQueryResult => ({ status: 'miss' }));

    if (result.status === 'hit') {
      this.memory.put(resource, [[variant, result.entry]], requestedAtMs);
    }
    if (result.status !== 'granted') lock?.release(result.status === 'hit' ? 'done' : 'failed');
    return result;
  }

  #fill(
    request: CacheRequest,
    local: KeyedEntry,
    { lock, isInBackground = false }: { lock?: CacheLock | undefined; isInBackground?: boolean },
  ): void {
    const { resource, variant } = local;
    const requestedAtMs = monotonicMs();
    // Read the entry again, because it may have been purged while the primary was being queried.
    const entry = this.memory.get(local, Date.now());

    const onResult = (result: FillResult): void => {
      const entries = this.#entriesFor(result, request, local, lock !== undefined);
      const isReusable = typeof result === 'object' && isWorthWaiting(result);
      const outcome = isReusable ? 'done' : 'failed';
      if (entries.length > 0) this.memory.put(resource, entries, requestedAtMs);
      lock?.release(outcome);

      if (lock || isReusable) {
        const fill = { resource, variant, entries, requestedAtMs, lockToken: lock?.token };
        this.#primary.completeFill({ ...fill, outcome }).catch(() => {});
      }
    };

    new Fill({
      request,
      stored: entry?.kind === 'response' && request.mayReceive(entry) ? entry : undefined,
      reason: reasonToForward(request, { resource, variant, entry }),
      isInBackground,
      detachedTimeoutMs: this.#settings.waitSec * 1000,
      responder: this.responder,
      budget: this.#budget,
      onResult,
    }).run();
  }

  #entriesFor(
    result: FillResult,
    request: CacheRequest,
    local: KeyedEntry,
    hasLock: boolean,
  ): VariantEntry[] {
    if (typeof result === 'object') return responseEntries(result, request);

    // Only a request that holds the lock is typical enough to mark the URL as uncacheable for all.
    return result === 'uncacheable' && hasLock
      ? passEntries(local, this.#settings.passSec * 1000)
      : [];
  }
}

function reasonToForward(
  request: CacheRequest,
  { variant, entry }: KeyedEntry,
): FillOptions['reason'] {
  if (entry?.kind === 'pass') return 'bypass';
  if (entry?.kind === 'response') return entry.staleAtMs > Date.now() ? 'request' : 'stale';
  return variant === request.baseVariant ? 'uri-miss' : 'vary-miss';
}
