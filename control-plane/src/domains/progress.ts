import type { Standing } from '../certificates/standing.ts';
import { leadsHere } from '../diagnosis/routing.ts';
import { isStopgap } from '../orders/schedule.ts';
import type { Services } from '../services.ts';
import type { DomainRow, TenantRow } from '../store/schema.ts';
import { routingRecords } from './dns-records.ts';
import { effectiveConfig, statusOf } from './find-domains.ts';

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
