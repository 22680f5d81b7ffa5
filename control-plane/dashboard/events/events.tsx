import type { VNode } from 'preact';
import type { DownReason } from '../../src/store/event-types.ts';
import { withQuery } from '../api/request.ts';
import type { Event } from '../api/types.ts';
import { type List, useList } from '../api/use-api.ts';
import { domainHref } from '../links/domain-urls.ts';
import { Card, PageHeader } from '../ui/layout.tsx';
import { Empty } from '../ui/states.tsx';
import { PagedTable } from '../ui/table.tsx';
import { Time } from '../ui/time.tsx';

const REFRESH_MS = 5000;

const DOWN_REASONS: Record<DownReason, string> = {
  deleted: 'It was deleted.',
  taken_over: 'Another owner took it over.',
  suspended: 'It is suspended.',
  moved: 'It points elsewhere.',
  no_config: 'It has no config.',
  dns: 'It has not passed its DNS check.',
  certificate_expired: 'Its certificate expired.',
  no_certificate: 'It has no certificate.',
};

export function EventsPage(): VNode {
  const events = useList<Event>('v1/events', { refreshMs: REFRESH_MS });

  return (
    <>
      <PageHeader title="Events" note="Every change, and who made it." />
      <div class="card">
        <EventTable events={events} hasSubject />
      </div>
    </>
  );
}

export function RecentEvents(filter: { domain: string; tenant: string | null }): VNode {
  const events = useList<Event>(withQuery('v1/events', filter), { size: 8, refreshMs: REFRESH_MS });

  return (
    <Card title="Events">
      <EventTable events={events} />
    </Card>
  );
}

function EventTable({ events, hasSubject }: { events: List<Event>; hasSubject?: boolean }): VNode {
  return (
    <PagedTable<Event>
      list={events}
      keyOf={({ id }) => id}
      empty={<Empty title="Nothing has happened yet" />}
      columns={{
        Event: (event) => <Summary event={event} />,
        ...(hasSubject && {
          About: ({ domain, tenant }) =>
            domain ? <a href={domainHref({ name: domain, tenant })}>{domain}</a> : (tenant ?? '—'),
        }),
        By: ({ actor }) => <span title={actor}>{actor.split('-')[0]}</span>,
        When: ({ timestamp }) => <Time value={timestamp} />,
      }}
    />
  );
}

function Summary({ event: { type, data } }: { event: Event }): VNode {
  if (Object.keys(data).length === 0) return <code>{type}</code>;

  return (
    <details>
      <summary>
        <code>{type}</code>
        {type === 'domain.down' && ` ${DOWN_REASONS[data.reason as DownReason] ?? ''}`}
      </summary>
      <pre>{JSON.stringify(data, null, 2)}</pre>
    </details>
  );
}
