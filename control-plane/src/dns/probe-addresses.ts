import { isIPv6 } from 'node:net';
import type { Probe, Prober } from './prober.ts';
import { classify, type Routing } from './routing.ts';

export interface ProbedRouting extends Routing {
  /** The first probe that reached an edge. */
  reached?: Probe | undefined;
  /** True if addresses were probed, and none responded. */
  isSilent: boolean;
}

const MAX_PROBES_PER_FAMILY = 8;

/**
 * Probes the addresses that DNS does not show to be the edges', and keeps only those that are at
 * fault. The others are a CDN's, or are edges that the resolver's answer for `cnameTarget` left out.
 */
export async function probeOtherAddresses(
  prober: Prober,
  host: string,
  routing: Routing,
): Promise<ProbedRouting> {
  const families = Map.groupBy(routing.otherAddresses, isIPv6).values();
  const chosen = [...families].flatMap((family) => family.slice(0, MAX_PROBES_PER_FAMILY));
  const probes = await Promise.all(chosen.map((address) => prober.probe(host, address)));

  const proxy = probes.find(({ result }) => result === 'proxy');
  const reached = proxy ?? probes.find(({ result }) => result === 'edge');
  if (!reached) {
    const isSilent = probes.length > 0 && probes.every(({ result }) => result === 'no response');
    return { ...routing, isSilent };
  }

  const isAtFault = ({ address, result }: Probe): boolean => {
    if (result === 'edge' || result === 'proxy') return false;
    // This network may have no route for IPv6, and a CDN works while one of its addresses is down.
    return result === 'another server' || !(isIPv6(address) || proxy);
  };
  const otherAddresses = probes.filter(isAtFault).map(({ address }) => address);
  const pointsTo = classify(routing.addresses, otherAddresses);

  return {
    ...routing,
    pointsTo: pointsTo === 'here' && proxy ? 'cdn' : pointsTo,
    otherAddresses,
    reached,
    isSilent: false,
  };
}
