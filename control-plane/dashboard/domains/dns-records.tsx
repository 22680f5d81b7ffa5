import type { VNode } from 'preact';
import type { Setup } from '../api/types.ts';
import { Copyable } from '../ui/copyable.tsx';
import { Card } from '../ui/layout.tsx';
import { Table } from '../ui/table.tsx';

export function DnsRecords({ dns, progress }: Pick<Setup, 'dns' | 'progress'>): VNode | null {
  if (dns.length === 0) return null;

  const note =
    progress.dns && progress.ownership
      ? 'Keep these in place for as long as the domain is in use.'
      : "Create these where the domain's DNS is managed. Some providers add your domain to the name themselves.";

  return (
    <Card title="DNS records" note={note}>
      <Table
        rows={dns}
        keyOf={({ type, value }) => `${type} ${value}`}
        columns={{
          Type: ({ type }) => <code>{type}</code>,
          Name: ({ type, name }) => <Copyable text={name} label={`${type} name`} />,
          Value: ({ type, value }) => <Copyable text={value} label={`${type} value`} />,
        }}
      />
    </Card>
  );
}
