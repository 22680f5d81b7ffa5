import type { VNode } from 'preact';
import { useSession } from '../api/session.ts';
import type { Webhook } from '../api/types.ts';
import { useList } from '../api/use-api.ts';
import { TenantLink } from '../links/tenant-link.tsx';
import { Confirm } from '../ui/dialog.tsx';
import { countOf } from '../ui/format.ts';
import { Badge, PageHeader } from '../ui/layout.tsx';
import { Empty } from '../ui/states.tsx';
import { PagedTable } from '../ui/table.tsx';
import { Time } from '../ui/time.tsx';
import { AddWebhook } from './add-webhook.tsx';

const REFRESH_MS = 5000;

export function WebhooksPage(): VNode {
  const { call, isAdmin } = useSession();
  const webhooks = useList<Webhook>('v1/webhooks', { refreshMs: REFRESH_MS });

  return (
    <>
      <PageHeader
        title="Webhooks"
        note="Events are signed, and retried until they are accepted."
        actions={<AddWebhook onAdded={webhooks.reload} />}
      />
      <div class="card">
        <PagedTable<Webhook>
          list={webhooks}
          keyOf={({ id }) => id}
          empty={
            <Empty title="No webhooks yet">
              Add one to be notified when a domain becomes active or a certificate fails.
            </Empty>
          }
          columns={{
            Endpoint: ({ url }) => <code>{url}</code>,
            Events: ({ events }) => (
              <details>
                <summary>{countOf(events.length, 'type')}</summary>
                <pre>{events.join('\n')}</pre>
              </details>
            ),
            ...(isAdmin && {
              Tenant: ({ tenant }) => (tenant ? <TenantLink id={tenant} /> : 'All'),
            }),
            'Last delivery': (webhook) => <LastDelivery webhook={webhook} />,
            Actions: ({ id }) => (
              <Confirm
                verb="Remove"
                subject="this webhook"
                onConfirm={() => call('DELETE', `v1/webhooks/${id}`).then(webhooks.reload)}
              >
                Events that it has not yet accepted are dropped.
              </Confirm>
            ),
          }}
        />
      </div>
    </>
  );
}

function LastDelivery({ webhook: { lastAttemptAt, lastError } }: { webhook: Webhook }): VNode {
  if (lastAttemptAt === null) return <span class="muted">None yet</span>;

  return (
    <div>
      {lastError === null ? <Badge tone="good">Accepted</Badge> : <Badge tone="bad">Failed</Badge>}{' '}
      <Time value={lastAttemptAt} />
      {lastError && <p class="muted">{lastError}</p>}
    </div>
  );
}
