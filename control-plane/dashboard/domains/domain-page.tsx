import type { VNode } from 'preact';
import { useSession } from '../api/session.ts';
import type { Domain } from '../api/types.ts';
import { useAction } from '../api/use-action.ts';
import { useGet } from '../api/use-api.ts';
import { ConfigCard } from '../config/config-card.tsx';
import { RecentEvents } from '../events/events.tsx';
import { type DomainKey, domainHref, domainPath } from '../links/domain-urls.ts';
import { TenantLink } from '../links/tenant-link.tsx';
import { Button } from '../ui/button.tsx';
import { DangerZone } from '../ui/danger-zone.tsx';
import { Icon } from '../ui/icon.tsx';
import { Card, Facts, PageHeader } from '../ui/layout.tsx';
import { ErrorNotice, Loaded } from '../ui/states.tsx';
import { Time } from '../ui/time.tsx';
import { Traffic } from '../usage/traffic.tsx';
import { Certificate } from './certificate.tsx';
import { CustomerLink } from './customer-link.tsx';
import { DnsRecords } from './dns-records.tsx';
import { Problems, Progress } from './progress.tsx';
import { DomainBadge } from './status.tsx';

const REFRESH_MS = 2000;

interface Props {
  domain: Domain;
  onChange(): void;
}

export function DomainPage(key: DomainKey): VNode {
  const resource = useGet<Domain>(domainPath(key), REFRESH_MS);

  return (
    <Loaded resource={resource}>
      {(domain) => <DomainView domain={domain} onChange={resource.reload} />}
    </Loaded>
  );
}

function DomainView({ domain, onChange }: Props): VNode {
  const { name, tenant, progress, followsTenant } = domain;
  // A `.localhost` name gets no link, because a local edge seldom listens on port 443.
  const canVisit = progress.live && !name.startsWith('*') && !name.endsWith('.localhost');

  const actions = (
    <>
      <CustomerLink domain={domain} />
      {canVisit && (
        <a class="button primary" href={`https://${name}/`} target="_blank" rel="noreferrer">
          Visit <Icon name="out" />
        </a>
      )}
    </>
  );
  const configNote = followsTenant
    ? "This domain uses its tenant's config. Saving gives it a config of its own."
    : 'The first route that matches handles the request.';

  return (
    <>
      <PageHeader title={name} badge={<DomainBadge domain={domain} />} actions={actions} />
      <ProgressCard domain={domain} onChange={onChange} />
      <DnsRecords {...domain} />
      <div class="columns">
        <Certificate domain={domain} onChange={onChange} />
        <Details domain={domain} />
      </div>
      <Traffic domain={name} tenant={tenant} />
      <ConfigCard path={domainPath(domain, '/config')} note={configNote} onChange={onChange} />
      <RecentEvents domain={name} tenant={tenant} />
      <DangerZone
        subject={name}
        path={domainPath(domain)}
        isSuspended={domain.status === 'suspended'}
        warning="Removing a domain stops serving it immediately, and deletes its config."
        exitHref="#/domains"
        onChange={onChange}
      />
    </>
  );
}

function ProgressCard({ domain, onChange }: Props): VNode {
  const { call } = useSession();
  const check = useAction(() => call('POST', domainPath(domain, '/check')).then(onChange));
  const { checkedAt, progress, problems, redirectFrom } = domain;

  const actions = (
    <>
      {checkedAt && (
        <span class="muted">
          Checked <Time value={checkedAt} />
        </span>
      )}
      <Button icon="refresh" isBusy={check.isBusy} onClick={check.run}>
        Check now
      </Button>
    </>
  );

  return (
    <Card title="Progress" actions={actions}>
      <Progress progress={progress} />
      <Problems problems={[...problems, ...(redirectFrom?.problems ?? [])]} />
      <ErrorNotice error={check.error} />
    </Card>
  );
}

function Details({ domain }: { domain: Domain }): VNode {
  const { tenant, keyType, createdAt, metadata, redirectFrom } = domain;
  const hasMetadata = Object.keys(metadata).length > 0;

  return (
    <Card title="Details">
      <Facts
        facts={[
          ['Tenant', <TenantLink id={tenant} />],
          [
            'Redirect from',
            redirectFrom && (
              <a href={domainHref({ name: redirectFrom.name, tenant })}>{redirectFrom.name}</a>
            ),
          ],
          ['Added', <Time value={createdAt} />],
          ['Key type', keyType.toUpperCase()],
          ['Metadata', hasMetadata ? <code>{JSON.stringify(metadata)}</code> : undefined],
        ]}
      />
    </Card>
  );
}
