import type { VNode } from 'preact';
import type { Setup } from '../api/types.ts';
import { Copyable } from '../ui/copyable.tsx';
import { Card } from '../ui/layout.tsx';
import { Table } from '../ui/table.tsx';

type Instructions = Pick<Setup, 'name' | 'dns' | 'progress'>;
type DnsRecord = Setup['dns'][number];

/** The order in which to create records, so that a site that is live elsewhere stays up. */
const PURPOSES: DnsRecord['purpose'][] = ['certificate', 'ownership', 'routing'];

/** The domain's records, and those of the www or apex that redirects to it. */
export function DnsRecords({ redirectFrom, ...domain }: Setup): VNode {
  return (
    <>
      <RecordsCard title="DNS records" domain={domain} />
      {redirectFrom && (
        <RecordsCard
          title={`DNS records for ${redirectFrom.name}, which redirects here`}
          domain={redirectFrom}
        />
      )}
    </>
  );
}

function RecordsCard({ title, domain }: { title: string; domain: Instructions }): VNode | null {
  const { dns, progress } = domain;
  if (dns.length === 0) return null;

  const note =
    progress.dns && progress.ownership
      ? 'Keep these in place for as long as the domain is in use.'
      : "Create these where the domain's DNS is managed. Some providers add your domain to the name themselves.";

  return (
    <Card title={title} note={note}>
      <Table
        rows={PURPOSES.flatMap((purpose) => dns.filter((record) => record.purpose === purpose))}
        keyOf={({ type, value }) => `${type} ${value}`}
        columns={{
          Type: ({ type }) => <code>{type}</code>,
          Name: (record) => <Copyable text={record.name} label={`${labelOf(record)} name`} />,
          Value: (record) => <Copyable text={record.value} label={`${labelOf(record)} value`} />,
          Purpose: (record) => <span class="muted">{explain(record, domain)}</span>,
        }}
      />
    </Card>
  );
}

/** A domain may have two CNAME records, and a screen reader must tell their buttons apart. */
function labelOf({ type, purpose }: DnsRecord): string {
  return purpose === 'certificate' ? 'certificate record' : type;
}

function explain({ purpose }: DnsRecord, { name, dns, progress }: Instructions): string {
  const canIssueFirst = dns.some((record) => record.purpose === 'certificate');

  switch (purpose) {
    case 'certificate':
      if (name.startsWith('*.')) return 'Required: a wildcard needs it for its certificate.';
      if (!progress.ownership) {
        return 'Create this first. It shows that the domain is yours, and gets its certificate.';
      }
      return progress.dns
        ? 'Optional: another way to get and renew the certificate.'
        : 'Optional. If the site is live elsewhere, create this first.';
    case 'ownership':
      return canIssueFirst
        ? 'Shows that the domain is yours, if you do not create the record above.'
        : 'Shows that the domain is yours.';
    case 'routing':
      return canIssueFirst && !progress.dns && !progress.certificate
        ? 'Sends visitors here. If the site is live elsewhere, wait for the Certificate step.'
        : 'Sends visitors here.';
  }
}
