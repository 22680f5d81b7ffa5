import { setImmediate as nextTurn } from 'node:timers/promises';
import * as z from 'zod';
import { unprovedProblem } from '../../dns/ownership.ts';
import { ownershipRecord, routingRecords } from '../../domains/dns-records.ts';
import { DOMAIN_STATUSES, effectiveConfig, statusOf } from '../../domains/find-domains.ts';
import {
  CERTIFICATE_STATUSES,
  isUpload,
  type Standing,
  standingsOf,
} from '../../issuance/certificate-status.ts';
import { progressOf } from '../../lifecycle/progress.ts';
import { inBatches } from '../../store/batches.ts';
import { type DomainProblem, PROBLEM_CODES } from '../../store/domain-problems.ts';
import type { DomainRow, TenantRow } from '../../store/schema.ts';
import { findTenants } from '../../tenants/tenants.ts';
import { isoTime } from '../../time.ts';
import type { Services } from '../services.ts';
import { component } from './components.ts';
import { keyType, time } from './fields.ts';
import { pageOf } from './page.ts';

const certificate = z.object({
  status: z.enum(CERTIFICATE_STATUSES).describe('`issued` whenever one serves, uploaded or not'),
  source: z.enum(['issued', 'uploaded']).nullable(),
  issuer: z.string().nullable(),
  notAfter: time.nullable(),
  renewAt: time.nullable(),
});

const progress = z.object({
  ownership: z.boolean().describe('It is proved, or the operator registered it'),
  dns: z.boolean().describe('It leads here, or there are no routing records to create'),
  certificate: z.boolean().describe('One serves, and not just until a public CA gives a better'),
  live: z.boolean().describe('All of these, and it is active and has a config'),
});

const dnsRecord = z.object({
  type: z.enum(['CNAME', 'ALIAS', 'A', 'AAAA', 'TXT']),
  name: z.string(),
  value: z.string(),
  purpose: z.enum(['routing', 'ownership']),
});

const problem = z.object({
  code: z.enum(PROBLEM_CODES),
  message: z.string().describe('Plain text, written for the customer'),
  until: time.optional(),
});

export const domain = component(
  'Domain',
  z.object({
    name: z.string(),
    tenant: z.string().nullable(),
    status: z.enum(DOMAIN_STATUSES),
    progress,
    certificate,
    dns: z.array(component('DnsRecord', dnsRecord)).describe('The records to create'),
    problems: z.array(component('DomainProblem', problem)),
    metadata: z.record(z.string(), z.unknown()),
    keyType,
    followsTenant: z.boolean().describe("It has no config of its own, and uses its tenant's"),
    checkedAt: time.nullable().describe('When DNS was last looked at'),
    createdAt: time,
    updatedAt: time,
  }),
);

export const domainPage = component('DomainPage', pageOf(domain));

export type Domain = z.output<typeof domain>;

const DOMAINS_PER_TURN = 100;

export async function presentDomain(services: Services, row: DomainRow): Promise<Domain> {
  const [presented] = await presentDomains(services, [row]);
  return presented as Domain;
}

export async function presentDomains(services: Services, rows: DomainRow[]): Promise<Domain[]> {
  const domains: Domain[] = [];

  for (const batch of inBatches(rows, DOMAINS_PER_TURN)) {
    // SQLite never yields to the event loop, and edges must not wait for a long page.
    if (domains.length > 0) await nextTurn();

    const tenants = await findTenants(
      services.store.db,
      batch.map(({ owner }) => owner),
    );
    const standings = await standingsOf(services, batch);

    for (const [index, row] of batch.entries()) {
      domains.push(describe(services, row, tenants.get(row.owner), standings[index] as Standing));
    }
  }

  return domains;
}

function describe(
  services: Services,
  row: DomainRow,
  tenant: TenantRow | undefined,
  standing: Standing,
): Domain {
  const proof = row.status === 'pending' && tenant ? [ownershipRecord(row.name, tenant)] : [];

  return {
    name: row.name,
    tenant: tenant?.id ?? null,
    status: statusOf(row, tenant),
    progress: progressOf(services, row, tenant, standing),
    certificate: presentCertificate(standing),
    dns: [...routingRecords(services.settings, row, tenant), ...proof],
    problems: [...problemsOf(services, row, tenant), ...standing.problems],
    metadata: JSON.parse(row.metadata),
    keyType: row.keyType,
    followsTenant: row.config === null,
    checkedAt: row.checkedAt === null ? null : isoTime(row.checkedAt),
    createdAt: isoTime(row.createdAt),
    updatedAt: isoTime(row.updatedAt),
  };
}

function presentCertificate({ status, serving }: Standing): Domain['certificate'] {
  if (!serving) return { status, source: null, issuer: null, notAfter: null, renewAt: null };

  const common = { status, issuer: serving.issuer, notAfter: isoTime(serving.notAfter) };
  return isUpload(serving)
    ? { ...common, source: 'uploaded', renewAt: null }
    : { ...common, source: 'issued', renewAt: isoTime(serving.renewAt) };
}

/** What the last check found, and what is plain without one. */
function problemsOf(
  { settings }: Services,
  row: DomainRow,
  tenant: TenantRow | undefined,
): DomainProblem[] {
  const { name, status, checkedAt } = row;
  const problems: DomainProblem[] = JSON.parse(row.problems);

  if (status === 'pending' && checkedAt === null && tenant) {
    problems.push(unprovedProblem(settings, row, tenant));
  }
  if (statusOf(row, tenant) === 'suspended') {
    problems.unshift({ code: 'suspended', message: `${name} is suspended. Contact support.` });
  }
  if (effectiveConfig(row, tenant).config === null) {
    problems.push({ code: 'no_config', message: `Nothing is set up to be served at ${name} yet.` });
  }

  return problems;
}
