import type { Services } from '../api/services.ts';
import { leadsHere } from '../dns/routing.ts';
import { routingRecords } from '../domains/dns-records.ts';
import { effectiveConfig, statusOf } from '../domains/find-domains.ts';
import type { Standing } from '../issuance/certificate-status.ts';
import { isStopgap } from '../issuance/orders/schedule.ts';
import type { DomainRow, TenantRow } from '../store/schema.ts';

export interface Progress {
  ownership: boolean;
  dns: boolean;
  certificate: boolean;
  live: boolean;
}

/** The steps that a domain has behind it. They need not come in order: an upload may be first. */
export function progressOf(
  { settings, publicIssuers }: Services,
  domain: DomainRow,
  tenant: TenantRow | undefined,
  { serving }: Standing,
): Progress {
  const hasNowhereToPoint = routingRecords(settings, domain, tenant).length === 0;
  const dns = hasNowhereToPoint || leadsHere(domain.pointsTo);
  const certificate = serving !== undefined && !isStopgap(serving.issuer, publicIssuers);
  const isServed =
    statusOf(domain, tenant) === 'active' && effectiveConfig(domain, tenant).config !== null;

  return {
    ownership: domain.status !== 'pending',
    dns,
    certificate,
    live: isServed && dns && certificate,
  };
}
