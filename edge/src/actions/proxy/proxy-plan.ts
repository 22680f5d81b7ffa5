import type { Exchange } from '@lintel/shared/core/exchange/exchange';
import { ExchangeError } from '@lintel/shared/core/exchange/exchange-error';
import type { LoopMarker } from '@lintel/shared/core/pipeline/handlers/loops';
import type { DomainInfo } from '@lintel/shared/protocol/lookup-responses';
import { originUrl } from '@lintel/shared/site/fields';
import type { ProxyConfig } from '@lintel/shared/site/route-config';
import type { Tracer } from '@lintel/shared/tracing/tracer';
import type { Counter } from 'prom-client';
import type { HttpEndpoints } from '../../origins/http-endpoint.ts';
import type { PoolRegistry } from '../../origins/pool-registry.ts';
import type { HeaderEdits } from '../../rules/header-edits.ts';
import type { EdgeSettings } from '../../settings/edge-settings.ts';
import { Affinity } from './affinity.ts';
import { Balancer } from './balancer.ts';
import { encodeMetadata, type HeaderPolicy } from './request-headers.ts';
import { httpOrigin, type RouteOrigin } from './route-origin.ts';

/** The objects and settings that all proxy and FastCGI routes of a worker share. */
export interface ProxyDependencies {
  pools: PoolRegistry;
  endpoints: HttpEndpoints;
  loopMarker: LoopMarker;
  tracer: Tracer | undefined;
  replayCounter: Counter;
  replayLimits: EdgeSettings['replay'];
  defaultTimeoutSec: number;
  gildraHeaders: boolean;
}

/** The parts of a site's config, outside the action itself, that affect a forwarded request. */
export interface RouteContext {
  domain: DomainInfo;
  requestEdits: HeaderEdits | undefined;
}

/** A compiled proxy or FastCGI route: its origins, how to choose one, and the headers to send. */
export class ProxyPlan {
  readonly site: string;
  readonly pools: PoolRegistry;
  readonly tracer: Tracer | undefined;
  readonly replayCounter: Counter;
  readonly replayLimits: EdgeSettings['replay'];
  readonly headerPolicy: HeaderPolicy;
  readonly affinity: Affinity | undefined;
  readonly streamIdleTimeoutMs: number | undefined;

  readonly #endpoints: HttpEndpoints;
  readonly #guard: DomainInfo['originGuard'];
  readonly #origins: RouteOrigin[];
  readonly #balancer: Balancer;

  constructor(
    origins: RouteOrigin[],
    { affinity, streamIdleTimeoutSec }: Pick<ProxyConfig, 'affinity' | 'streamIdleTimeoutSec'>,
    { domain, requestEdits }: RouteContext,
    dependencies: ProxyDependencies,
  ) {
    this.site = domain.name;
    this.pools = dependencies.pools;
    this.tracer = dependencies.tracer;
    this.replayCounter = dependencies.replayCounter;
    this.replayLimits = dependencies.replayLimits;
    this.headerPolicy = {
      loopMarker: dependencies.loopMarker,
      gildraHeaders: dependencies.gildraHeaders,
      requestEdits,
      tenant: domain.tenant,
      metadata: encodeMetadata(domain),
    };
    this.affinity = affinity ? new Affinity(origins, affinity === true ? {} : affinity) : undefined;
    this.streamIdleTimeoutMs = streamIdleTimeoutSec && streamIdleTimeoutSec * 1000;

    this.#endpoints = dependencies.endpoints;
    this.#guard = domain.originGuard;
    this.#origins = origins;
    this.#balancer = new Balancer(origins);
  }

  /** Returns the origin for the next attempt, or undefined if every origin has been tried. */
  pickOrigin(exchange: Exchange, tried: readonly RouteOrigin[]): RouteOrigin | undefined {
    if (this.#origins.length === 1) return tried.length === 0 ? this.#origins[0] : undefined;

    const nowMs = performance.now();
    const isUntried = (origin: RouteOrigin): boolean => !tried.includes(origin);
    const isAvailable = (origin: RouteOrigin): boolean =>
      isUntried(origin) && !this.pools.isUnhealthy(origin.endpoint, nowMs);

    const pinned = this.affinity?.originOf(exchange);
    if (pinned && isAvailable(pinned)) return pinned;

    // If every remaining origin is unhealthy, trying one is still better than returning an error.
    return this.#balancer.pick(isAvailable) ?? this.#balancer.pick(isUntried);
  }

  /**
   * Returns the origin that an `x-replay` header names. It inherits the options of `source`, the
   * origin that sent the header. Throws if `address` is not an HTTP or WebSocket URL.
   */
  replayOrigin(address: string, source: RouteOrigin): RouteOrigin {
    const url = address.replace(/^ws/i, 'http');
    if (!originUrl.safeParse(url).success) {
      throw new ExchangeError('origin_failed', { cause: 'x-replay names no http(s) address' });
    }

    const { host, ca, timeoutMs } = source;
    const config = { url, host, ca, timeoutSec: timeoutMs / 1000 };
    const origin = httpOrigin(config, this.#endpoints, this.#guard);
    return { ...origin, basePath: origin.basePath || source.basePath };
  }
}
