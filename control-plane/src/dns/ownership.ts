import { isWildcard } from '@lintel/shared/names/wildcard';
import type { Targets } from '../domains/dns-records.ts';
import {
  describeRecords,
  ownershipRecord,
  routingRecords,
  uniqueTarget,
} from '../domains/dns-records.ts';
import type { Dns } from '../outbound/dns.ts';
import type { DomainProblem } from '../store/domain-problems.ts';
import type { DomainRow, TenantRow } from '../store/schema.ts';
import { followAliases } from './aliases.ts';

/**
 * Whether DNS shows that the name's owner chose this tenant, or `undefined` if a look-up failed.
 * Pointing to the shared target does not verify ownership, because anyone could then take over a
 * name that was left pointing there.
 */
export async function verifyOwnership(
  dns: Dns,
  targets: Targets,
  name: string,
  tenant: TenantRow,
): Promise<boolean | undefined> {
  const record = ownershipRecord(name, tenant);
  // A CNAME cannot verify a wildcard: control of one name under it does not cover the others.
  const target = isWildcard(name) ? undefined : uniqueTarget(targets, tenant);

  const [texts, aliases] = await Promise.all([
    dns.txt(record.name),
    target ? followAliases(dns, name) : [],
  ]);

  // Some DNS consoles keep the quotes or spaces that were pasted with a value.
  if (texts?.some((text) => text.replace(/["\s]/g, '') === record.value)) return true;
  if (aliases?.some((alias) => alias === target)) return true;
  return texts && aliases ? false : undefined;
}

export function unverifiedProblem(
  targets: Targets,
  domain: DomainRow,
  tenant: TenantRow,
): DomainProblem {
  const { name } = domain;
  const cnames = routingRecords(targets, domain, tenant).filter(({ type }) => type === 'CNAME');
  const alternatives = [...(isWildcard(name) ? [] : cnames), ownershipRecord(name, tenant)];
  const advice = alternatives.map((record) => describeRecords([record])).join(', or ');

  return {
    code: 'ownership_unproved',
    message: `To show that ${name} is yours, create ${advice}.`,
  };
}
