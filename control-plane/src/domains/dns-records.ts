import { hash } from 'node:crypto';
import { isIPv6 } from 'node:net';
import { isWildcard } from '@lintel/shared/names/wildcard';
import type { ControlPlaneSettings } from '../settings/settings.ts';
import type { DomainRow, TenantRow } from '../store/schema.ts';
import { baseOf, isLikelyApex } from './names.ts';

export interface DnsRecord {
  type: 'CNAME' | 'ALIAS' | 'A' | 'AAAA' | 'TXT';
  name: string;
  value: string;
  purpose: 'routing' | 'ownership' | 'certificate';
}

/** Where customers are told to point their names. */
export type Targets = Pick<ControlPlaneSettings, 'cnameTarget' | 'addresses' | 'delegation'>;

/** The part of a domain that determines its records. */
type Claim = Pick<DomainRow, 'name' | 'isClaimed' | 'claimLabel' | 'isApex'>;

/** Whether the settings say where names should point. Otherwise every name is taken to point here. */
export function hasTargets({ cnameTarget, addresses }: Targets): boolean {
  return cnameTarget !== undefined || addresses.length > 0;
}

/** Every record that the domain's owner is asked to create. */
export function recordsFor(
  targets: Targets,
  domain: DomainRow,
  tenant: TenantRow | undefined,
): DnsRecord[] {
  return [
    ...routingRecords(targets, domain, tenant),
    domain.status === 'pending' ? ownershipRecord(domain, tenant) : undefined,
    certificateRecord(targets, domain, tenant),
  ].filter((record) => record !== undefined);
}

/**
 * The records that point the name to the edges. A claim's CNAME target is unique to its tenant, so
 * the same record also verifies ownership.
 */
export function routingRecords(
  targets: Targets,
  domain: Claim,
  tenant: TenantRow | undefined,
): DnsRecord[] {
  const { cnameTarget, addresses } = targets;
  const { name, isClaimed } = domain;
  const record = (type: DnsRecord['type'], value: string): DnsRecord => ({
    type,
    name,
    value,
    purpose: 'routing',
  });

  const isApex = domain.isApex ?? isLikelyApex(name);
  if (cnameTarget && (isWildcard(name) || !isApex)) {
    const unique = isClaimed && uniqueTarget(targets, domain, tenant);
    return [record('CNAME', unique || cnameTarget)];
  }

  if (cnameTarget && addresses.length === 0) return [record('ALIAS', cnameTarget)];
  return addresses.map((address) => record(isIPv6(address) ? 'AAAA' : 'A', address));
}

export function ownershipRecord(
  domain: Claim,
  tenant: TenantRow | undefined,
): DnsRecord | undefined {
  const claimLabel = claimLabelOf(domain, tenant);
  if (!claimLabel) return undefined;

  return {
    type: 'TXT',
    name: `_lintel-challenge.${baseOf(domain.name)}`,
    value: `lintel-verification=${claimLabel}`,
    purpose: 'ownership',
  };
}

/** The record that delegates the name's DNS-01 challenges to the delegation zone, if there is one. */
export function certificateRecord(
  { delegation }: Targets,
  domain: Claim,
  tenant: TenantRow | undefined,
): DnsRecord | undefined {
  if (!delegation) return undefined;

  return {
    type: 'CNAME',
    name: `_acme-challenge.${baseOf(domain.name)}`,
    value: `${delegationLabel(domain, tenant)}.${delegation.zone}`,
    purpose: 'certificate',
  };
}

/**
 * The domain's label in the delegation zone. It depends on the owner, so a record that one owner
 * left behind is of no use to the next. A wildcard and its base name share a label, because they
 * share a record name (RFC 8555 §8.4). Customers' records hold the result, so it must never change.
 */
export function delegationLabel(domain: Claim, tenant: TenantRow | undefined): string {
  const identity = `${claimLabelOf(domain, tenant) ?? ''} ${baseOf(domain.name)}`;
  return hash('sha256', identity).slice(0, 32);
}

export function uniqueTarget(
  { cnameTarget }: Targets,
  domain: Claim,
  tenant: TenantRow | undefined,
): string | undefined {
  const claimLabel = claimLabelOf(domain, tenant);
  return cnameTarget && claimLabel && `${claimLabel}.${cnameTarget}`;
}

/** The random value by which DNS records name the domain's owner. The operator has none. */
function claimLabelOf(domain: Claim, tenant: TenantRow | undefined): string | undefined {
  return domain.claimLabel ?? tenant?.claimLabel;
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
