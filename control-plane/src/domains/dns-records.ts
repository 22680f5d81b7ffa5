import { isIPv6 } from 'node:net';
import { isWildcard } from '@lintel/shared/names/wildcard';
import type { ControlPlaneSettings } from '../settings/settings.ts';
import type { DomainRow, TenantRow } from '../store/schema.ts';
import { baseOf, isApex } from './names.ts';

export interface DnsRecord {
  type: 'CNAME' | 'ALIAS' | 'A' | 'AAAA' | 'TXT';
  name: string;
  value: string;
  purpose: 'routing' | 'ownership';
}

/** Where customers are told to point their names. */
export type Targets = Pick<ControlPlaneSettings, 'cnameTarget' | 'addresses'>;

/**
 * The records that point the name to the edges. A claim's CNAME target is unique to its tenant, so
 * the same record also verifies ownership.
 */
export function routingRecords(
  targets: Targets,
  { name, isClaimed }: Pick<DomainRow, 'name' | 'isClaimed'>,
  tenant: TenantRow | undefined,
): DnsRecord[] {
  const { cnameTarget, addresses } = targets;
  const record = (type: DnsRecord['type'], value: string): DnsRecord => ({
    type,
    name,
    value,
    purpose: 'routing',
  });

  if (cnameTarget && (isWildcard(name) || !isApex(name))) {
    const unique = isClaimed && tenant && uniqueTarget(targets, tenant);
    return [record('CNAME', unique || cnameTarget)];
  }

  if (cnameTarget && addresses.length === 0) return [record('ALIAS', cnameTarget)];
  return addresses.map((address) => record(isIPv6(address) ? 'AAAA' : 'A', address));
}

export function ownershipRecord(name: string, { claimLabel }: TenantRow): DnsRecord {
  return {
    type: 'TXT',
    name: `_lintel-challenge.${baseOf(name)}`,
    value: `lintel-verification=${claimLabel}`,
    purpose: 'ownership',
  };
}

export function uniqueTarget({ cnameTarget }: Targets, tenant: TenantRow): string | undefined {
  return cnameTarget && `${tenant.claimLabel}.${cnameTarget}`;
}

/**
 * Describes records in words: "a CNAME record for www.shop.example with the value
 * edge.saas.example".
 */
export function describeRecords(records: DnsRecord[]): string {
  return records
    .map(({ type, name, value }) => {
      const article = type.startsWith('A') ? 'an' : 'a';
      return `${article} ${type} record for ${name} with the value ${value}`;
    })
    .join(' and ');
}
