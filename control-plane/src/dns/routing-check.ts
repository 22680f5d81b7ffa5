import { hasProblem } from '../store/domain-problems.ts';
import type { DomainRow } from '../store/schema.ts';
import { type CurrentRouting, mayBeStale } from './current-routing.ts';
import { type ProbedRouting, probeOtherAddresses } from './probe-addresses.ts';
import type { Prober } from './prober.ts';
import { hasRedirectLoop } from './redirect-loop.ts';
import { hostOf, pointsToEdges, type Routing } from './routing.ts';

/** Where a name's visitors arrive. */
export interface CheckedRouting extends Routing {
  /** A probe reached an edge at an address that DNS does not show to be the edges'. */
  isProbed: boolean;
  hasRedirectLoop: boolean;
}

/** Adds what HTTP probes show to what DNS showed. Use it only for a verified domain. */
export async function checkRouting(
  prober: Prober,
  domain: DomainRow,
  fromDns: CurrentRouting,
  now: number,
): Promise<CheckedRouting> {
  const host = hostOf(domain.name);
  const routing = await probeOtherAddresses(prober, host, fromDns);
  const hadLoop = hasProblem(domain, 'redirect_loop');

  const isDoubtful = isDoubtfulChange(domain, routing, mayBeStale(fromDns, domain, now));
  if (routing.pointsTo === undefined || isDoubtful) {
    return {
      ...routing,
      pointsTo: undefined,
      isProbed: domain.isProbed === 1,
      hasRedirectLoop: hadLoop,
    };
  }

  // What looks like an edge may be behind a TCP proxy that ends TLS. But a real edge holds a
  // handshake until the name has a certificate, so the check before the first order must not try.
  const { reached } = routing;
  const mayLoop = reached && (reached.result === 'proxy' || domain.hasArrived === 1);
  const hasLoop = mayLoop ? await hasRedirectLoop(prober, host, reached) : false;
  return { ...routing, isProbed: reached !== undefined, hasRedirectLoop: hasLoop ?? hadLoop };
}

/** An unverified claim must not cause requests to a name, or reveal what our resolver knows of it. */
export function withoutDetails(routing: Routing): CheckedRouting {
  const hidden = { aliases: [], addresses: [], otherAddresses: [] };
  return { ...routing, ...hidden, isProbed: false, hasRedirectLoop: false };
}

/** Whether the name seems to have left or come back, but the evidence is too weak to act on. */
function isDoubtfulChange(domain: DomainRow, routing: ProbedRouting, isStale: boolean): boolean {
  const wasAtEdges = pointsToEdges(domain.pointsTo);
  if (!domain.hasArrived || wasAtEdges === pointsToEdges(routing.pointsTo)) return false;

  const mayBeOutage = routing.isSilent && (domain.pointsTo === 'cdn' || domain.isProbed === 1);
  return isStale || (wasAtEdges && (mayBeOutage || !routing.isComplete));
}
