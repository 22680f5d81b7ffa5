// Checks the CNAME record that delegates a name's DNS-01 challenges to the delegation zone.

import { type DnsRecord, describeRecords } from '../domains/dns-records.ts';
import type { DnsView } from '../outbound/dns/view.ts';
import { sanitizeText } from '../outbound/untrusted-text.ts';
import type { DomainProblem } from '../store/domain-problems.ts';
import { followAliases } from './aliases.ts';
import { UNUSED_LABEL } from './routing.ts';

/** Whether the certificate record exists, or `undefined` if a look-up failed. */
export async function isDelegated(dns: DnsView, record: DnsRecord): Promise<boolean | undefined> {
  return (await followAliases(dns, record.name, record.value))?.includes(record.value);
}

/**
 * Looks for a record that is in the way of the certificate record, which usually belongs to the
 * site's previous host. A name that has a CNAME can have no other record (RFC 1034 §3.6.2).
 */
export async function findForeignChallenge(
  dns: DnsView,
  record: DnsRecord,
  isVerified: boolean,
): Promise<DomainProblem | undefined> {
  // A wildcard record also answers for `_acme-challenge`, but is not in the way.
  const [found, fromWildcard] = await Promise.all([
    describeExisting(dns, record.name),
    describeExisting(dns, record.name.replace('_acme-challenge', UNUSED_LABEL)),
  ]);
  if (found === undefined || found === fromWildcard) return undefined;

  // An unverified claim must not learn what our resolver knows of a name.
  const existing = isVerified ? found : 'another record';
  const zone = record.value.slice(record.value.indexOf('.'));
  const purpose = found.endsWith(zone)
    ? 'which is for another registration with us. Unless that is a wildcard that you still use, replace'
    : 'probably for your previous host. Replace';

  return {
    code: 'acme_challenge_elsewhere',
    message: `${record.name} has ${existing}, ${purpose} it with ${describeRecords([record])}.`,
  };
}

/** A wildcard can be validated only with DNS-01. */
export function missingDelegationProblem(name: string, record: DnsRecord): DomainProblem {
  return {
    code: 'acme_challenge_missing',
    message: `To get a certificate for ${name}, create ${describeRecords([record])}.`,
  };
}

async function describeExisting(dns: DnsView, name: string): Promise<string | undefined> {
  const [target] = (await dns.resolve(name, 'CNAME')) ?? [];
  if (target !== undefined) return `a CNAME record that points to ${sanitizeText(target)}`;

  return (await dns.resolve(name, 'TXT'))?.length ? 'a TXT record' : undefined;
}
