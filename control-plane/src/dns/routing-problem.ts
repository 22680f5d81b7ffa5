import { type DnsRecord, describeRecords } from '../domains/dns-records.ts';
import { sanitizeText } from '../outbound/untrusted-text.ts';
import type { DomainProblem } from '../store/domain-problems.ts';
import type { Routing } from './routing.ts';

export function lookupFailedProblem(name: string): DomainProblem {
  return {
    code: 'lookup_failed',
    message: `We could not tell how ${name} is set up, because a look-up failed. We will try again. If this lasts, check the domain's name servers and DNSSEC.`,
  };
}

/** `wanted` lists the records that would point the name to the edges. */
export function routingProblem(
  name: string,
  { pointsTo, aliases, otherAddresses }: Routing,
  wanted: DnsRecord[],
): DomainProblem | undefined {
  const records = describeRecords(wanted);
  const others = pointsTo === 'elsewhere' && aliases[0] ? [aliases[0]] : otherAddresses;
  const found = sanitizeText(others.slice(0, 4).join(', ')) || 'another server';

  switch (pointsTo) {
    case undefined:
      return lookupFailedProblem(name);
    case 'here':
      return undefined;
    case 'nowhere':
      return { code: 'no_record', message: `${name} has no DNS record. Create ${records}.` };
    case 'elsewhere':
      return {
        code: 'points_elsewhere',
        message: `${name} points to ${found}. Replace its records with ${records}. If it is behind a CDN, let /.well-known/ pass through to us.`,
      };
    case 'partly here':
      return {
        code: 'points_elsewhere',
        message: `${name} points to us, but also to ${found}. Delete the records with that value.`,
      };
    case 'stale aaaa':
      return {
        code: 'stale_aaaa',
        message: `${name} has an AAAA record that points to ${found}, so visitors and certificate authorities that use IPv6 do not reach us. Delete that record.`,
      };
    case 'cdn':
      return {
        code: 'behind_cdn',
        message: `${name} reaches us through a CDN or another proxy, which must let /.well-known/ pass through uncached.`,
      };
    case 'dead target':
      return {
        code: 'target_unresolved',
        message: `The record for ${name} is right, but its target has no address. Check the target's spelling, and tell us if it is as we gave it.`,
      };
  }
}
