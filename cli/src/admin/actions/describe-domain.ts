import { domainToUnicode } from 'node:url';
import type { DnsRecord, Domain } from '@lintel/client';
import { plainText } from '../terminal/plain-text.ts';
import { type Columns, formatDetails, Table } from '../terminal/table.ts';

const RECORD_COLUMNS: Columns<DnsRecord> = {
  type: ({ type }) => type,
  name: ({ name }) => name,
  value: ({ value }) => value,
  purpose: ({ purpose }) => purpose,
};

export function describeDomain(domain: Domain): string {
  const { name, tenant, certificate, metadata, checkedAt, redirectFrom } = domain;
  const unicode = domainToUnicode(name);
  const source =
    certificate.issuer && ` by ${certificate.issuer}, until ${formatDay(certificate.notAfter)}`;

  const details = formatDetails({
    Name: name.includes('xn--') && unicode ? `${name} (${unicode})` : name,
    Tenant: tenant,
    Status: describeStatus(domain),
    'Redirect from': redirectFrom && `${redirectFrom.name} (${describeStatus(redirectFrom)})`,
    Certificate: certificate.status + (source ?? ''),
    Metadata: Object.keys(metadata).length > 0 ? JSON.stringify(metadata) : undefined,
    'Last check': checkedAt,
  });

  const records = describeRecords(recordsOf(domain));
  const problems = describeProblems([...domain.problems, ...(redirectFrom?.problems ?? [])]);
  return [details, records, problems].filter(Boolean).join('\n\n');
}

/** The domain's records, and those of the www or apex that redirects to it. */
export function recordsOf({ dns, redirectFrom }: Domain): DnsRecord[] {
  return [...dns, ...(redirectFrom?.dns ?? [])];
}

function describeStatus({ status, progress }: Pick<Domain, 'status' | 'progress'>): string {
  return `${status}, ${progress.live ? 'live' : 'not live'}`;
}

export function describeRecords(records: DnsRecord[]): string {
  return records.length > 0 ? new Table(RECORD_COLUMNS).format(records) : '';
}

export function describeProblems(problems: Domain['problems']): string {
  return problems.map(({ message }) => `! ${plainText(message)}`).join('\n');
}

export function formatDay(time: string | null): string | undefined {
  return time?.slice(0, 'YYYY-MM-DD'.length);
}
