import type { VNode } from 'preact';
import type { EdgeNode } from '../api/types.ts';
import { useList } from '../api/use-api.ts';
import { Card } from '../ui/layout.tsx';
import { Empty } from '../ui/states.tsx';
import { PagedTable } from '../ui/table.tsx';
import { Time } from '../ui/time.tsx';

const REFRESH_MS = 5000;

export function EdgeNodes(): VNode {
  const edges = useList<EdgeNode>('v1/edges', { size: 10, refreshMs: REFRESH_MS });

  return (
    <Card title="Edge nodes">
      <PagedTable
        list={edges}
        keyOf={({ id }) => id}
        columns={{
          Host: ({ hostname }) => <span class="dot good">{hostname}</span>,
          Workers: ({ workers }) => workers,
          Joined: ({ firstSeenAt }) => <Time value={firstSeenAt} />,
          'Last report': ({ lastSeenAt }) => <Time value={lastSeenAt} />,
        }}
        empty={
          <Empty title="No edge has reported in the last minute">
            Start one with <code>lintel edge</code>.
          </Empty>
        }
      />
    </Card>
  );
}
