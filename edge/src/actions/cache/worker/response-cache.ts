import { randomUUID } from 'node:crypto';
import { ExchangeError } from '@lintel/shared/core/exchange/exchange-error';
import type { Eventually } from '@lintel/shared/core/pipeline/handler';
import type { EdgeSettings } from '../../../settings/edge-settings.ts';
import { type Flight, Flights } from '../store/cache-locks.ts';
import type { ResponseTier, Verdict } from '../store/cache-tier.ts';
import type { Placement } from '../store/entries.ts';
import { Shelf } from '../store/memory-store.ts';
import { nodeTimeMs, type Purge } from '../store/purges.ts';
import type { CacheRequest } from './cache-request.ts';
import { Fill, type FillOptions, type Harvest } from './fill.ts';
import { isWorthWaiting, type Place, placePass, placeResponse } from './fill-entries.ts';
import type { RecordingAllowance } from './recording.ts';
import { Replies } from './responder.ts';

/** Enough to learn what a URL varies on, take a stale response, and outlast a leader or two. */
const MAX_ROUNDS = 8;

/** A worker's cache. What it lacks it asks of its node, and fetches only if it is told to. */
export class ResponseCache {
  readonly shelf: Shelf;
  readonly replies: Replies;
  /** Requests that wait for another tier, or for another request's fetch. */
  waiting = 0;

  readonly #settings: EdgeSettings['cache'];
  readonly #node: ResponseTier;
  readonly #flights: Flights;
  readonly #allowance: RecordingAllowance;

  constructor(settings: EdgeSettings['cache'], node: ResponseTier) {
    const { maxMemoryBytes, maxEntryBytes, waitSec } = settings;

    this.shelf = new Shelf(maxMemoryBytes);
    this.replies = new Replies(Math.ceil(maxMemoryBytes / 4));
    this.#settings = settings;
    this.#node = node;
    this.#flights = new Flights(waitSec * 1000);
    this.#allowance = { freeBytes: Math.max(maxMemoryBytes / 2, 2 * maxEntryBytes), maxEntryBytes };
  }

  serve(request: CacheRequest): Eventually<void> {
    const place = this.#locate(request);
    if (this.#answers(request, place, false)) return;

    return this.#obtain(request, place);
  }

  readonly invalidate = async (purges: Purge[]): Promise<void> => {
    await this.#node.invalidate(purges).catch(() => this.shelf.purge(purges));
  };

  #locate(request: CacheRequest): Place {
    const { resource, firstSlot } = request;
    const nowMs = Date.now();
    const first = this.shelf.get({ resource, slot: firstSlot }, nowMs);
    if (first?.kind !== 'varies') return { resource, slot: firstSlot, item: first };

    const slot = request.slotFor(first.names);
    return { resource, slot, item: this.shelf.get({ resource, slot }, nowMs) };
  }

  #answers(request: CacheRequest, place: Place, hasWaited: boolean): boolean {
    const { item } = place;
    if (item?.kind !== 'response') return false;

    const usability = request.usabilityOf(item, Date.now());
    if (usability === 'unusable') return false;

    if (usability === 'while-revalidating') {
      this.#refresh(request, place).catch((error) => request.exchange.fail(error));
      this.replies.send(request, item, 'stale', 'hit');
    } else if (hasWaited) {
      this.replies.send(request, item, 'collapsed', 'fwd=miss; collapsed');
    } else {
      this.replies.send(request, item, 'hit', 'hit');
    }
    return true;
  }

  async #obtain(request: CacheRequest, first: Place): Promise<void> {
    const { exchange, directives } = request;
    const mustNotFetch = directives.has('only-if-cached');
    let place = first;
    let hasWaited = false;

    for (let round = 0; round < MAX_ROUNDS && isWorthWaiting(place.item); round++) {
      const sharesFetch = request.canShare && !mustNotFetch;
      const running = sharesFetch ? this.#flights.at(place) : undefined;

      if (running) {
        hasWaited = true;
        if ((await this.#waitFor(running.landing)) === 'failed') break;
      } else {
        const flight = sharesFetch ? this.#beginFlight(place) : undefined;
        const verdict = await this.#waitFor(this.#claim(place, flight));
        if (verdict.role === 'lead') return this.#fill(request, place, { flight });
        if (verdict.role === 'alone') break;
        hasWaited ||= verdict.hasWaited;
      }

      place = this.#locate(request);
      if (exchange.isFinished || this.#answers(request, place, hasWaited)) return;
    }

    if (exchange.isFinished) return;
    if (mustNotFetch) throw new ExchangeError('not_cached');
    if (request.canFill) return this.#fill(request, this.#locate(request), {});

    this.replies.letPass(exchange, 'miss');
    return request.route.act(exchange, request.target);
  }

  #waitFor<Result>(promise: Promise<Result>): Promise<Result> {
    this.waiting++;
    return promise.finally(() => this.waiting--);
  }

  async #refresh(request: CacheRequest, place: Place): Promise<void> {
    const isTypical =
      !request.exchange.headers.has('authorization') && !request.directives.has('no-store');
    if (!isTypical || this.#flights.at(place)) return;

    const flight = this.#beginFlight(place);
    const { role } = await this.#claim(place, flight);
    if (role === 'lead') this.#fill(request, place, { flight, isInBackground: true });
  }

  #beginFlight(place: Place): Flight {
    return this.#flights.begin(place, `${process.pid}:${randomUUID()}`);
  }

  /** Unless the verdict is to lead, `flight` has landed. */
  async #claim({ resource, slot, item }: Place, flight: Flight | undefined): Promise<Verdict> {
    const askedAtMs = nodeTimeMs();
    const claim = { resource, slot, heldSinceMs: item?.storedAtMs ?? 0, lease: flight?.lease };
    const verdict = await this.#node.claim(claim).catch((): Verdict => ({ role: 'alone' }));

    if (verdict.role === 'take') this.shelf.put(resource, [[slot, verdict.item]], askedAtMs);
    if (verdict.role !== 'lead') flight?.land(verdict.role === 'take' ? 'done' : 'failed');
    return verdict;
  }

  #fill(
    request: CacheRequest,
    place: Place,
    { flight, isInBackground = false }: { flight?: Flight | undefined; isInBackground?: boolean },
  ): void {
    const { resource, slot } = place;
    const askedAtMs = nodeTimeMs();
    // Looked up again: a purge may have come while the node was being asked.
    const item = this.shelf.get(place, Date.now());

    const onHarvest = (harvest: Harvest): void => {
      const placements = this.#placementsOf(harvest, request, place, flight !== undefined);
      const suitsOthers = typeof harvest === 'object' && isWorthWaiting(harvest);
      const outcome = suitsOthers ? 'done' : 'failed';
      if (placements.length > 0) this.shelf.put(resource, placements, askedAtMs);
      flight?.land(outcome);

      if (flight || suitsOthers) {
        const delivery = { resource, slot, placements, askedAtMs, lease: flight?.lease };
        this.#node.deliver({ ...delivery, outcome }).catch(() => {});
      }
    };

    new Fill({
      request,
      stored: item?.kind === 'response' && request.maySee(item) ? item : undefined,
      reason: reasonToForward(request, { resource, slot, item }),
      isInBackground,
      maxUnattendedMs: this.#settings.waitSec * 1000,
      replies: this.replies,
      allowance: this.#allowance,
      onHarvest,
    }).run();
  }

  #placementsOf(
    harvest: Harvest,
    request: CacheRequest,
    place: Place,
    leads: boolean,
  ): Placement[] {
    if (typeof harvest === 'object') return placeResponse(harvest, request);

    // Only a leader's request is typical enough to speak for others.
    return harvest === 'uncacheable' && leads
      ? placePass(place, this.#settings.passSec * 1000)
      : [];
  }
}

function reasonToForward(request: CacheRequest, { slot, item }: Place): FillOptions['reason'] {
  if (item?.kind === 'pass') return 'bypass';
  if (item?.kind === 'response') return item.staleAtMs > Date.now() ? 'request' : 'stale';
  return slot === request.firstSlot ? 'uri-miss' : 'vary-miss';
}
