import { hash } from 'node:crypto';
import type { Exchange } from '@lintel/shared/core/exchange/exchange';
import type { HeaderList } from '@lintel/shared/core/exchange/header-list';
import type { HeaderEdits } from '../../../rules/header-edits.ts';
import type { Action } from '../../action.ts';
import type { Resource, StoredResponse } from '../store/entries.ts';
import { type Directives, deltaMs, parseDirectives } from './directives.ts';

export interface CachedRoute {
  tenant: string | undefined;
  site: string;
  /** Differs between routes, tenants and versions of a config, and is the same on every edge. */
  id: string;
  /** The ways that a client of this node writes its port, for each scheme. */
  portSuffixes: Record<Exchange['scheme'], string[]>;
  act: Action;
  /** They apply to each response as it leaves, so what is stored is what the origin said. */
  responseEdits: HeaderEdits | undefined;
}

type Usability = 'fresh' | 'while-revalidating' | 'unusable';

/** A GET or a HEAD, as the cache sees it. */
export class CacheRequest {
  readonly exchange: Exchange;
  readonly target: string;
  readonly route: CachedRoute;
  readonly resource: Resource;
  /** Where its response is, unless that varies. */
  readonly firstSlot: string;
  readonly directives: Directives;

  constructor(exchange: Exchange, target: string, route: CachedRoute) {
    const { tenant, site, id } = route;
    const { host, scheme, headers } = exchange;
    const path = exchange.path + exchange.query;

    this.exchange = exchange;
    this.target = target;
    this.route = route;
    this.resource = { tenant, site, host, path };
    this.directives = parseDirectives(headers.get('cache-control'));

    // The origin sees Host and the target as they were written, and may answer an odd one oddly.
    const authority = exchange.provenance.authority.toLowerCase();
    const isUsual =
      path === exchange.target && route.portSuffixes[scheme].includes(authority.slice(host.length));
    this.firstSlot = isUsual ? id + scheme : `${id}${scheme}://${authority}${exchange.target}`;
  }

  /** The origin's answer to it is a whole response, and it does not forbid storing that. */
  get canFill(): boolean {
    const { method, headers } = this.exchange;
    return method === 'GET' && !headers.has('range') && !this.directives.has('no-store');
  }

  /** Its answer is likely to suit others, and theirs to suit it. */
  get canShare(): boolean {
    return this.canFill && !this.exchange.headers.has('authorization') && !this.#insistsOnOrigin;
  }

  slotFor(varyingNames: string[]): string {
    if (varyingNames.length === 0) return this.firstSlot;

    const values = varyingNames.map((name) => [name, selectingValue(this.exchange.headers, name)]);
    return `${this.firstSlot} ${hash('sha256', JSON.stringify(values), 'base64url')}`;
  }

  maySee(response: StoredResponse): boolean {
    return response.isPublic || !this.exchange.headers.has('authorization');
  }

  /** Whether `response` may answer it without a word from the origin (RFC 9111 §4.2, §5.2.1). */
  usabilityOf(response: StoredResponse, nowMs: number): Usability {
    const { directives } = this;
    const freshForMs = response.staleAtMs - nowMs;
    if (this.#insistsOnOrigin || !this.maySee(response)) return 'unusable';

    const isTooOld =
      nowMs - response.bornAtMs > (deltaMs(directives.get('max-age')) ?? Infinity) ||
      freshForMs < (deltaMs(directives.get('min-fresh')) ?? -Infinity);
    if (isTooOld) return 'unusable';
    if (freshForMs > 0) return 'fresh';

    const acceptedMs =
      directives.has('max-stale') && !response.mustRevalidate
        ? (deltaMs(directives.get('max-stale')) ?? Infinity)
        : 0;
    const graceMs = Math.max(response.whileRevalidatingMs, acceptedMs);
    return -freshForMs < graceMs ? 'while-revalidating' : 'unusable';
  }

  get #insistsOnOrigin(): boolean {
    const { directives } = this;
    if (directives.size === 0) return this.exchange.headers.get('pragma') === 'no-cache';
    return directives.has('no-cache') || directives.get('max-age') === '0';
  }
}

/** Spellings that must mean the same select the same response (RFC 9111 §4.1). */
function selectingValue(headers: HeaderList, key: string): string | undefined {
  const isTokenList = key === 'accept-encoding' || key === 'accept-language';
  return isTokenList && headers.has(key) ? headers.tokens(key).join() : headers.get(key);
}
