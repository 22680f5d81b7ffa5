import { isIPv6 } from 'node:net';
import { isWithin } from '@lintel/shared/names/zone';
import { Networks } from '@lintel/shared/net/networks';
import type { Targets } from '../domains/dns-records.ts';
import type { DnsView } from '../outbound/dns/view.ts';
import type { PointsTo } from '../store/stored-values.ts';
import { followAliases } from './aliases.ts';

export interface Routing {
  /** `undefined` if a look-up failed. */
  pointsTo: PointsTo | undefined;
  /** The chain of CNAME targets. */
  aliases: string[];
  addresses: string[];
  /** The addresses that are not known to reach the edges. */
  otherAddresses: string[];
  /** False if a look-up failed, even though the others were enough to tell where the name points. */
  isComplete: boolean;
}

/** What is known of the edges. The operator's own records are always read from the resolver. */
export interface Edges {
  targets: Targets;
  resolver: DnsView;
}

/** A label that nobody has a record for, so only a wildcard record answers for it. */
export const UNUSED_LABEL = 'lintel-check';

/** The name to look up for a domain. For a wildcard, it is one of the names that it matches. */
export function hostOf(name: string): string {
  return name.replace('*', UNUSED_LABEL);
}

/** Finds where `host` points, using only DNS. It never returns `cdn`, which needs an HTTP probe. */
export async function findRouting(dns: DnsView, edges: Edges, host: string): Promise<Routing> {
  const [chain, own] = await Promise.all([followAliases(dns, host), findAddresses(dns, host)]);
  const { cnameTarget } = edges.targets;
  const { addresses } = own;
  const aliases = chain ?? [];
  const isComplete = own.isComplete && chain !== undefined;
  const found = { aliases, addresses, otherAddresses: [], isComplete };

  if (addresses.length === 0 && !isComplete) return { ...found, pointsTo: undefined };
  if (addresses.length === 0 && aliases.length === 0) return { ...found, pointsTo: 'nowhere' };
  if (cnameTarget && aliases.some((alias) => isWithin(alias, cnameTarget))) {
    return { ...found, pointsTo: addresses.length > 0 ? 'here' : 'dead target' };
  }

  // An ALIAS record or a flattened CNAME is visible only as the target's addresses.
  const target = cnameTarget ? await findAddresses(edges.resolver, cnameTarget) : undefined;
  const known = new Networks([...edges.targets.addresses, ...(target?.addresses ?? [])]);
  const otherAddresses = addresses.filter((address) => !known.includes(address));

  return {
    ...found,
    pointsTo: classify(addresses, otherAddresses),
    otherAddresses,
    isComplete: isComplete && (target?.isComplete ?? true),
  };
}

/** Where a name points, if `others` are those of its addresses that do not reach the edges. */
export function classify(addresses: string[], others: string[]): PointsTo {
  if (others.length === addresses.length) return 'elsewhere';
  if (others.length === 0) return 'here';
  return others.every(isIPv6) ? 'stale aaaa' : 'partly here';
}

export function pointsToEdges(pointsTo: PointsTo | null | undefined): boolean {
  return pointsTo === 'here' || pointsTo === 'cdn';
}

/** Visitors and CAs make do with one address family if the look-up of the other fails. */
async function findAddresses(
  dns: DnsView,
  name: string,
): Promise<{ addresses: string[]; isComplete: boolean }> {
  const answers = await Promise.all([dns.resolve(name, 'A'), dns.resolve(name, 'AAAA')]);

  return {
    addresses: answers.flatMap((answer) => answer?.toSorted() ?? []),
    isComplete: !answers.includes(undefined),
  };
}
