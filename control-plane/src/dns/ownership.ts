import { isWildcard } from '@lintel/shared/names/wildcard';
import type { DnsRecord, Targets } from '../domains/dns-records.ts';
import {
  certificateRecord,
  describeRecords,
  ownershipRecord,
  routingRecords,
  uniqueTarget,
} from '../domains/dns-records.ts';
import type { DnsView } from '../outbound/dns/view.ts';
import type { DomainProblem } from '../store/domain-problems.ts';
import type { DomainRow, TenantRow } from '../store/schema.ts';
import { followAliases } from './aliases.ts';

/**
 * Whether the TXT record or the routing CNAME shows that the name's owner chose this claim, or
 * `undefined` if a look-up failed. Pointing to the shared target does not verify ownership, because
 * anyone could then take over a name that was left pointing there.
 */
export async function verifyOwnership(
  dns: DnsView,
  targets: Targets,
  domain: DomainRow,
  tenant: TenantRow | undefined,
): Promise<boolean | undefined> {
  const record = ownershipRecord(domain, tenant);
  if (!record) return false;

  // A CNAME cannot verify a wildcard: control of one name under it does not cover the others.
  const target = isWildcard(domain.name) ? undefined : uniqueTarget(targets, domain, tenant);

  const [hasRecord, aliases] = await Promise.all([
    hasOwnershipRecord(dns, record),
    target ? followAliases(dns, domain.name, target) : [],
  ]);

  if (hasRecord || aliases?.some((alias) => alias === target)) return true;
  return aliases && hasRecord;
}

/** Whether the TXT record exists, or `undefined` if the look-up failed. */
export async function hasOwnershipRecord(
  dns: DnsView,
  { name, value }: DnsRecord,
): Promise<boolean | undefined> {
  // Some DNS consoles keep the quotes or spaces that were pasted with a value.
  return (await dns.resolve(name, 'TXT'))?.some((text) => text.replace(/["\s]/g, '') === value);
}

export function unverifiedProblem(
  targets: Targets,
  domain: DomainRow,
  tenant: TenantRow | undefined,
): DomainProblem {
  const { name } = domain;
  const cnames = routingRecords(targets, domain, tenant).filter(({ type }) => type === 'CNAME');
  const advice = [
    certificateRecord(targets, domain, tenant),
    ...(isWildcard(name) ? [] : cnames),
    ownershipRecord(domain, tenant),
  ]
    .filter((record) => record !== undefined)
    .map((record) => describeRecords([record]))
    .join(', or ');

  return {
    code: 'ownership_unproved',
    message: `To show that ${name} is yours, create ${advice}.`,
  };
}
