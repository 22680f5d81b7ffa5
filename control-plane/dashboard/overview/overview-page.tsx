import type { VNode } from 'preact';
import { needsAttention } from '../../src/store/domain-problems.ts';
import { useSession } from '../api/session.ts';
import type { Domain, Overview } from '../api/types.ts';
import { useGet } from '../api/use-api.ts';
import { AddDomain } from '../domains/add-domain.tsx';
import { DomainBadge, STATUSES } from '../domains/status.tsx';
import { domainHref } from '../links/domain-urls.ts';
import { formatCount } from '../ui/format.ts';
import { Card, PageHeader } from '../ui/layout.tsx';
import { Empty, Loaded } from '../ui/states.tsx';
import { Traffic } from '../usage/traffic.tsx';
import { EdgeNodes } from './edge-nodes.tsx';
import { Expiries } from './expiries.tsx';

const REFRESH_MS = 10_000;

export function OverviewPage(): VNode {
  const { isAdmin } = useSession();
  const overview = useGet<Overview>('v1/overview', REFRESH_MS);

  return (
    <>
      <PageHeader title="Overview" actions={<AddDomain />} />
      <Loaded resource={overview}>
        {({ domains, attention, expiries }) => (
          <>
            <StatusCounts counts={domains} />
            <div class="columns">
              <Traffic />
              <Expiries days={expiries} />
            </div>
            <Attention domains={attention} hasAny={Object.values(domains).some(Boolean)} />
            {isAdmin && <EdgeNodes />}
          </>
        )}
      </Loaded>
    </>
  );
}

function StatusCounts({ counts }: { counts: Overview['domains'] }): VNode {
  return (
    <nav class="tiles" aria-label="Domains by status">
      {Object.entries(STATUSES).map(([status, { text, tone }]) => (
        <a key={status} class="card" href={`#/domains?status=${status}`}>
          <span class={`dot ${tone}`}>{text}</span>
          <strong>{formatCount(counts[status as Domain['status']])}</strong>
        </a>
      ))}
    </nav>
  );
}

function Attention({ domains, hasAny }: { domains: Domain[]; hasAny: boolean }): VNode {
  const empty = hasAny ? (
    <Empty title="All is well">No DNS record or certificate needs attention.</Empty>
  ) : (
    <Empty title="No domains yet">Add one, and anything that it needs will show here.</Empty>
  );

  return (
    <Card title="Needs attention">
      {domains.length === 0 ? (
        empty
      ) : (
        <ul class="attention">
          {domains.map((domain) => (
            <li key={domainHref(domain)}>
              <a href={domainHref(domain)}>{domain.name}</a>
              <p class="muted">{domain.problems.find(needsAttention)?.message}</p>
              <DomainBadge domain={domain} />
            </li>
          ))}
        </ul>
      )}
    </Card>
  );
}
