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
  /** Differs between routes, tenants and versions of a config, but is the same on every edge. */
  id: string;
  /** For each scheme, the port suffixes that are normal in a Host header sent to this node. */
  portSuffixes: Record<Exchange['scheme'], string[]>;
  action: Action;
  /** Applied to each response as it is sent, so the cache stores the origin's own headers. */
  responseEdits: HeaderEdits | undefined;
}

type Usability = 'fresh' | 'while-revalidating' | 'unusable';

/** A GET or HEAD request on a cached route, with its cache key and its cache directives. */
export class CacheRequest {
  readonly exchange: Exchange;
  readonly target: string;
  readonly route: CachedRoute;
  readonly resource: Resource;
  /** The variant that holds the response or, if the response has `Vary`, a `varies` entry. */
  readonly baseVariant: string;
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

    // The origin sees the Host and target exactly as the client wrote them, and may respond
    // differently to an unusual spelling. Each such spelling therefore has its own variant.
    const authority = exchange.provenance.authority.toLowerCase();
    const isUsual =
      path === exchange.target && route.portSuffixes[scheme].includes(authority.slice(host.length));
    this.baseVariant = isUsual ? id + scheme : `${id}${scheme}://${authority}${exchange.target}`;
  }

  /** Whether the origin will send a complete response, which the request allows to be stored. */
  get canFill(): boolean {
    const { method, headers } = this.exchange;
    return method === 'GET' && !headers.has('range') && !this.directives.has('no-store');
  }

  /**
   * Whether this request may share a fill with others, as the holder of the lock or as a waiter.
   */
  get canCollapse(): boolean {
    return (
      this.canFill && !this.exchange.headers.has('authorization') && !this.#requiresRevalidation
    );
  }

  variantFor(varyingNames: string[]): string {
    if (varyingNames.length === 0) return this.baseVariant;

    const values = varyingNames.map((name) => [name, selectingValue(this.exchange.headers, name)]);
    return `${this.baseVariant} ${hash('sha256', JSON.stringify(values), 'base64url')}`;
  }

  mayReceive(response: StoredResponse): boolean {
    return response.isPublic || !this.exchange.headers.has('authorization');
  }

  /** Whether `response` may be served without contacting the origin (RFC 9111 §4.2, §5.2.1). */
  usabilityOf(response: StoredResponse, nowMs: number): Usability {
    const { directives } = this;
    const freshForMs = response.staleAtMs - nowMs;
    if (this.#requiresRevalidation || !this.mayReceive(response)) return 'unusable';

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

  get #requiresRevalidation(): boolean {
    const { directives } = this;
    if (directives.size === 0) return this.exchange.headers.get('pragma') === 'no-cache';
    return directives.has('no-cache') || directives.get('max-age') === '0';
  }
}

/** Normalizes a header, so that equivalent spellings select the same variant (RFC 9111 §4.1). */
function selectingValue(headers: HeaderList, key: string): string | undefined {
  const isTokenList = key === 'accept-encoding' || key === 'accept-language';
  return isTokenList && headers.has(key) ? headers.tokens(key).join() : headers.get(key);
}
