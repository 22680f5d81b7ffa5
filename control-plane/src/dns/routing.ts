import { Networks } from '@lintel/shared/net/networks';
import type { Targets } from '../domains/dns-records.ts';
import { isWithin } from '../domains/names.ts';
import type { DnsView } from '../outbound/dns-view.ts';
import type { PointsTo } from '../store/stored-values.ts';
import { followAliases } from './aliases.ts';

export interface Routing {
  /** `undefined` if a look-up failed. */
  pointsTo: PointsTo | undefined;
  /** The CNAME target or the addresses that do not belong to the edges. */
  otherTargets: string[];
}

const UNKNOWN: Routing = { pointsTo: undefined, otherTargets: [] };

/** Finds where `host` points, using only DNS. It never returns `cdn`, which needs an HTTP probe. */
export async function findRouting(
  dns: DnsView,
  { cnameTarget, addresses }: Targets,
  host: string,
): Promise<Routing> {
  const [aliases, ipv4, ipv6] = await Promise.all([
    followAliases(dns, host),
    dns.resolve(host, 'A'),
    dns.resolve(host, 'AAAA'),
  ]);
  if (!aliases || !ipv4 || !ipv6) return UNKNOWN;

  const found = [...ipv4, ...ipv6];
  if (cnameTarget && aliases.some((alias) => isWithin(alias, cnameTarget))) {
    return { pointsTo: found.length > 0 ? 'here' : 'dead target', otherTargets: [] };
  }
  if (found.length === 0 && aliases.length === 0) return { pointsTo: 'nowhere', otherTargets: [] };

  // An ALIAS record or a flattened CNAME is visible only as the target's addresses.
  const targetAnswers = cnameTarget
    ? await Promise.all([dns.resolve(cnameTarget, 'A'), dns.resolve(cnameTarget, 'AAAA')])
    : [];
  const edgeAddresses = new Networks([
    ...addresses,
    ...targetAnswers.flatMap((answer) => answer ?? []),
  ]);
  const otherTargets = found.filter((address) => !edgeAddresses.includes(address)).sort();

  if (found.length > 0 && otherTargets.length === 0) return { pointsTo: 'here', otherTargets };
  if (targetAnswers.some((answer) => !answer)) return UNKNOWN;
  if (otherTargets.length === found.length) {
    return {
      pointsTo: 'elsewhere',
      otherTargets: aliases.length > 0 ? aliases.slice(0, 1) : otherTargets,
    };
  }

  const isOnlyIpv6 = otherTargets.every((address) => ipv6.includes(address));
  return { pointsTo: isOnlyIpv6 ? 'stale aaaa' : 'partly here', otherTargets };
}

export function pointsToEdges(pointsTo: PointsTo | null | undefined): boolean {
  return pointsTo === 'here' || pointsTo === 'cdn';
}
