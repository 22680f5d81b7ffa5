import type { ProxyConfig } from '@lintel/shared/site/route-config';
import type { Action } from '../action.ts';
import { Forwarding } from './forwarding.ts';
import { type ProxyDependencies, ProxyPlan, type RouteContext } from './proxy-plan.ts';
import { httpOrigin } from './route-origin.ts';

export function compileProxy(
  config: ProxyConfig,
  context: RouteContext,
  dependencies: ProxyDependencies,
): Action {
  const { endpoints, defaultTimeoutSec } = dependencies;
  const timeoutSec = config.timeoutSec ?? defaultTimeoutSec;
  const origins = config.origins.map((origin) =>
    httpOrigin({ timeoutSec, ...origin }, endpoints, context.domain.originGuard),
  );
  const plan = new ProxyPlan(origins, config, context, dependencies);

  return (exchange, target) => new Forwarding(plan, exchange, target).start();
}
