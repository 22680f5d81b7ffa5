import { Networks } from '@lintel/shared/net/networks';
import type { Services } from '../api/services.ts';
import { isWithin } from '../domains/names.ts';
import { followAliases } from './aliases.ts';

/** Where requests for a name go. */
export type PointsTo =
  | 'here'
  /** To other addresses, from which they come here. */
  | 'cdn'
  /** Here over IPv4, and elsewhere over IPv6, which CAs prefer. */
  | 'stale aaaa'
  /** To some addresses of ours, and some others. */
  | 'partly here'
  /** To our CNAME target, which has no address. */
  | 'dead target'
  | 'elsewhere'
  | 'nowhere';

export interface Routing {
  /** `undefined` if the look-ups could not tell. */
  pointsTo: PointsTo | undefined;
  /** The alias or the addresses that are not ours. */
  strangers: string[];
}

const COULD_NOT_TELL: Routing = { pointsTo: undefined, strangers: [] };

/** What DNS alone says, so never `cdn`. */
export async function findRouting(services: Services, host: string): Promise<Routing> {
  const { dns } = services.outbound;
  const { cnameTarget, addresses } = services.settings;

  const [aliases, ipv4, ipv6] = await Promise.all([
    followAliases(dns, host),
    dns.ipv4(host),
    dns.ipv6(host),
  ]);
  if (!aliases || !ipv4 || !ipv6) return COULD_NOT_TELL;

  const found = [...ipv4, ...ipv6];
  if (cnameTarget && aliases.some((alias) => isWithin(alias, cnameTarget))) {
    return { pointsTo: found.length > 0 ? 'here' : 'dead target', strangers: [] };
  }
  if (found.length === 0 && aliases.length === 0) return { pointsTo: 'nowhere', strangers: [] };

  // An ALIAS record, or a flattened CNAME, shows only as the target's addresses.
  const ofTarget = cnameTarget
    ? await Promise.all([dns.ipv4(cnameTarget), dns.ipv6(cnameTarget)])
    : [];
  const ours = new Networks([...addresses, ...ofTarget.flatMap((answer) => answer ?? [])]);
  const strangers = found.filter((address) => !ours.includes(address)).sort();

  if (found.length > 0 && strangers.length === 0) return { pointsTo: 'here', strangers };
  if (ofTarget.some((answer) => !answer)) return COULD_NOT_TELL;
  if (strangers.length === found.length) {
    return {
      pointsTo: 'elsewhere',
      strangers: aliases.length > 0 ? aliases.slice(0, 1) : strangers,
    };
  }

  const isOnlyIpv6 = strangers.every((address) => ipv6.includes(address));
  return { pointsTo: isOnlyIpv6 ? 'stale aaaa' : 'partly here', strangers };
}

export function leadsHere(pointsTo: PointsTo | null | undefined): boolean {
  return pointsTo === 'here' || pointsTo === 'cdn';
}
