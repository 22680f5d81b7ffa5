import type { Exchange } from '@lintel/shared/core/exchange/exchange';
import { ExchangeError } from '@lintel/shared/core/exchange/exchange-error';
import type { LoopMarker } from '@lintel/shared/core/pipeline/handlers/loops';
import type { DomainInfo } from '@lintel/shared/protocol/lookup-responses';
import { originUrl } from '@lintel/shared/site/fields';
import type { OriginConfig, ProxyConfig } from '@lintel/shared/site/route-config';
import type { Tracer } from '@lintel/shared/tracing/tracer';
import type { TrafficMetrics } from '../metrics/traffic-metrics.ts';
import type { HttpEndpoints } from '../origins/http-endpoint.ts';
import type { OriginPools } from '../origins/origin-pools.ts';
import type { Action } from '../routing/action.ts';
import type { HeaderEdits } from '../routing/header-edits.ts';
import type { EdgeSettings } from '../settings.ts';
import { Affinity } from './affinity.ts';
import { Balancer } from './balancer.ts';
import { Forwarding, type ForwardingPlan } from './forwarding.ts';
import { basePathOf, type Origin } from './origin.ts';
import { encodeMetadata } from './origin-request.ts';

export interface ProxyServices {
  settings: EdgeSettings;
  pools: OriginPools;
  endpoints: HttpEndpoints;
  loopMarker: LoopMarker;
  metrics: TrafficMetrics;
  tracer: Tracer | undefined;
}

export interface ProxyContext {
  domain: DomainInfo;
  requestEdits: HeaderEdits | undefined;
  services: ProxyServices;
}

export function compileProxy(config: ProxyConfig, context: ProxyContext): Action {
  const timeoutSec = config.timeoutSec ?? context.services.settings.origins.timeoutSec;
  const origins = config.origins.map((origin) => httpOrigin({ timeoutSec, ...origin }, context));
  const plan = new ProxyPlan(origins, config, context);

  return (exchange, target) => new Forwarding(plan, exchange, target).start();
}

export class ProxyPlan implements ForwardingPlan {
  readonly site: string;
  readonly services: ProxyServices;
  readonly headerPolicy: ForwardingPlan['headerPolicy'];
  readonly affinity: Affinity | undefined;
  readonly streamIdleTimeoutMs: number | undefined;

  readonly #context: ProxyContext;
  readonly #origins: Origin[];
  readonly #balancer: Balancer;

  constructor(origins: Origin[], config: Omit<ProxyConfig, 'origins'>, context: ProxyContext) {
    const { domain, requestEdits, services } = context;
    const { settings, loopMarker } = services;

    this.site = domain.name;
    this.services = services;
    this.streamIdleTimeoutMs = config.streamIdleTimeoutSec && config.streamIdleTimeoutSec * 1000;
    this.headerPolicy = {
      loopMarker,
      gildraHeaders: settings.gildraHeaders,
      requestEdits,
      tenant: domain.tenant,
      metadata: encodeMetadata(domain),
    };

    this.#context = context;
    this.#origins = origins;
    this.#balancer = new Balancer(this.#origins);

    const { affinity } = config;
    this.affinity = affinity
      ? new Affinity(this.#origins, affinity === true ? {} : affinity)
      : undefined;
  }

  pickOrigin(exchange: Exchange, tried: readonly Origin[]): Origin | undefined {
    if (this.#origins.length === 1) return tried.length === 0 ? this.#origins[0] : undefined;

    const nowMs = performance.now();
    const isUntried = (origin: Origin): boolean => !tried.includes(origin);
    const isPromising = (origin: Origin): boolean =>
      isUntried(origin) && !this.services.pools.isResting(origin.endpoint, nowMs);

    const tied = this.affinity?.originOf(exchange);
    if (tied && isPromising(tied)) return tied;

    // With every origin resting, one of them is still a better bet than an error.
    return this.#balancer.pick(isPromising) ?? this.#balancer.pick(isUntried);
  }

  replayOrigin(address: string, asker: Origin): Origin {
    const url = address.replace(/^ws/i, 'http');
    if (!originUrl.safeParse(url).success) {
      throw new ExchangeError('origin_failed', { cause: 'x-replay names no http(s) address' });
    }

    const { host, ca, timeoutMs } = asker;
    const origin = httpOrigin({ url, host, ca, timeoutSec: timeoutMs / 1000 }, this.#context);
    return { ...origin, basePath: origin.basePath || asker.basePath };
  }
}

function httpOrigin(
  config: OriginConfig & { timeoutSec: number },
  { domain, services }: ProxyContext,
): Origin {
  const { sni, ca, host, weight = 1 } = config;
  const url = new URL(config.url);

  return {
    endpoint: services.endpoints.for({ url, sni, ca, guard: domain.originGuard }),
    address: url.origin,
    basePath: basePathOf(url),
    host,
    ca,
    weight,
    timeoutMs: config.timeoutSec * 1000,
  };
}
