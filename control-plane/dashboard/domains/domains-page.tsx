import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { withQuery } from '../api/request.ts';
import { useSession } from '../api/session.ts';
import type { Domain } from '../api/types.ts';
import { useList } from '../api/use-api.ts';
import { domainHref } from '../links/domain-urls.ts';
import { TenantLink } from '../links/tenant-link.tsx';
import { Icon } from '../ui/icon.tsx';
import { PageHeader } from '../ui/layout.tsx';
import { Empty } from '../ui/states.tsx';
import { PagedTable } from '../ui/table.tsx';
import { Time } from '../ui/time.tsx';
import { AddDomain } from './add-domain.tsx';
import { DomainBadge, STATUSES } from './status.tsx';

const DEBOUNCE_MS = 200;

type Filter = Record<'q' | 'status' | 'tenant', string>;

/** The filter is kept in the URL, so that a search can be shared and Back returns to it. */
export function DomainsPage({ query }: { query: URLSearchParams }): VNode {
  const { isAdmin } = useSession();
  const filter = readFilter(query);
  const domains = useList<Domain>(withQuery('v1/domains', filter));

  const empty = Object.values(filter).some(Boolean) ? (
    <Empty title="No domain matches">
      <a href="#/domains">Clear the filters</a>
    </Empty>
  ) : (
    <Empty title="No domains yet">Add your first one, and Lintel will get it a certificate.</Empty>
  );

  return (
    <>
      <PageHeader title="Domains" actions={<AddDomain tenant={filter.tenant} />} />
      <Filters filter={filter} />
      <div class="card domains">
        <PagedTable<Domain>
          list={domains}
          keyOf={domainHref}
          empty={empty}
          columns={{
            Domain: (domain) => <a href={domainHref(domain)}>{domain.name}</a>,
            Status: (domain) => <DomainBadge domain={domain} />,
            ...(isAdmin && { Tenant: ({ tenant }) => <TenantLink id={tenant} /> }),
            'Certificate expires': ({ certificate: { notAfter } }) =>
              notAfter ? <Time value={notAfter} /> : '—',
            Added: ({ createdAt }) => <Time value={createdAt} />,
          }}
        />
      </div>
    </>
  );
}

function Filters({ filter }: { filter: Filter }): VNode {
  const { isAdmin } = useSession();
  const form = useRef<HTMLFormElement>(null);
  const timer = useRef<number>();

  // Update the controls from the URL, except the one that the user is typing in.
  useEffect(() => {
    for (const control of form.current?.querySelectorAll<HTMLInputElement>('[name]') ?? []) {
      if (control !== document.activeElement) control.value = filter[control.name as keyof Filter];
    }
  }, Object.values(filter));
  useEffect(() => () => clearTimeout(timer.current), []);

  function applyDebounced(event: Event): void {
    const chosen = readFilter(new FormData(event.currentTarget as HTMLFormElement));

    event.preventDefault();
    clearTimeout(timer.current);
    timer.current = window.setTimeout(
      () => location.replace(withQuery('#/domains', chosen)),
      DEBOUNCE_MS,
    );
  }

  return (
    <form ref={form} class="filters" onInput={applyDebounced} onSubmit={applyDebounced}>
      <label class="search">
        <Icon name="search" />
        <input
          type="search"
          name="q"
          aria-label="Search domains"
          placeholder="Search domains…"
          autocapitalize="none"
          autocomplete="off"
          maxLength={253}
        />
      </label>
      {isAdmin && (
        <input
          name="tenant"
          aria-label="Filter by tenant"
          placeholder="Tenant id"
          autocapitalize="none"
        />
      )}
      <select name="status" aria-label="Filter by status">
        <option value="">Any status</option>
        {Object.entries(STATUSES).map(([status, { text }]) => (
          <option key={status} value={status}>
            {text}
          </option>
        ))}
      </select>
    </form>
  );
}

function readFilter(values: URLSearchParams | FormData): Filter {
  const read = (name: string): string => String(values.get(name) ?? '').trim();
  return { q: read('q'), status: read('status'), tenant: read('tenant') };
}
