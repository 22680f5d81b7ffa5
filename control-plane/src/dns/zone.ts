import { isWithin } from '@lintel/shared/names/zone';
import { isAlwaysApex, isLikelyApex } from '../domains/names.ts';
import type { DnsView } from '../outbound/dns/view.ts';

/** What a query for a name's SOA record shows. */
export interface ZoneFacts {
  /** The apex of the zone that holds the name. `undefined` if the response does not say. */
  zone: string | undefined;
  /** `undefined` if the response does not say. */
  isApex: boolean | undefined;
}

/** Finds the name's zone from the SOA record, which only a zone's apex has. */
export async function findZone(dns: DnsView, name: string): Promise<ZoneFacts> {
  if (isAlwaysApex(name)) return { zone: name, isApex: true };

  const response = await dns.query(name, 'SOA');
  if (!response) return { zone: undefined, isApex: undefined };

  // An SOA record that is reached through a CNAME belongs to the CNAME's target.
  const { answers, authorities, nameExists } = response;
  if (answers.some((record) => record.type === 'CNAME' && record.name === name)) {
    return { zone: undefined, isApex: isLikelyApex(name) };
  }

  const zone = [...answers, ...authorities].find(
    (record) => record.type === 'SOA' && isWithin(name, record.name),
  )?.name;

  // A name that does not exist may be a zone whose delegation the resolver has not seen yet.
  return { zone, isApex: zone && nameExists ? zone === name : undefined };
}
