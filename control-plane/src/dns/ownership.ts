import { isWildcard } from '@lintel/shared/names/wildcard';
import type { Targets } from '../domains/dns-records.ts';
import {
  certificateRecord,
  describeRecords,
  ownershipRecord,
  routingRecords,
  uniqueTarget,
} from '../domains/dns-records.ts';
import type { DnsView } from '../outbound/dns-view.ts';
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

  const [texts, aliases] = await Promise.all([
    dns.resolve(record.name, 'TXT'),
    target ? followAliases(dns, domain.name, target) : [],
  ]);

  // Some DNS consoles keep the quotes or spaces that were pasted with a value.
  if (texts?.some((text) => text.replace(/["\s]/g, '') === record.value)) return true;
  if (aliases?.some((alias) => alias === target)) return true;
  return texts && aliases ? false : undefined;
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
