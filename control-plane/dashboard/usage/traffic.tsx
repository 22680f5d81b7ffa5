import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { withQuery } from '../api/request.ts';
import type { Usage } from '../api/types.ts';
import { useGet } from '../api/use-api.ts';
import { BarChart } from '../ui/bar-chart.tsx';
import { countOf, formatBytes, formatCount, formatDay, formatHour } from '../ui/format.ts';
import { Card } from '../ui/layout.tsx';
import { SegmentedControl } from '../ui/segmented-control.tsx';
import { Empty, Loaded } from '../ui/states.tsx';

const REFRESH_MS = 10_000;
const DAY_MS = 86_400_000;
const RANGES = { hour: '24 hours', day: '30 days' };

export function Traffic({ domain, tenant }: { domain?: string; tenant?: string | null }): VNode {
  const [interval, selectInterval] = useState<keyof typeof RANGES>('hour');
  const firstDay = new Date(Date.now() - 29 * DAY_MS).toISOString().slice(0, 10);
  const from = interval === 'day' ? firstDay : undefined;
  const usage = useGet<Usage>(
    withQuery('v1/usage', { domain, tenant, interval, from }),
    REFRESH_MS,
  );

  return (
    <Card
      title="Traffic"
      actions={
        <SegmentedControl
          label="Period"
          options={RANGES}
          value={interval}
          onChange={selectInterval}
        />
      }
    >
      <Loaded resource={usage}>
        {(data) =>
          data.total.requests === 0 ? (
            <Empty title={`No requests in the last ${RANGES[interval]}`}>
              Edges report what they serve every few seconds.
            </Empty>
          ) : (
            <UsageChart usage={data} formatStart={interval === 'day' ? formatDay : formatHour} />
          )
        }
      </Loaded>
    </Card>
  );
}

function UsageChart({
  usage,
  formatStart,
}: {
  usage: Usage;
  formatStart(time: string): string;
}): VNode {
  const { total, series } = usage;
  const bars = series.map(({ start, requests, bytesOut }) => ({
    label: formatStart(start),
    value: requests,
    description: `${countOf(requests, 'request')}, ${formatBytes(bytesOut)} sent`,
  }));

  return (
    <>
      <p class="totals">
        <span>
          <strong>{formatCount(total.requests)}</strong>{' '}
          {total.requests === 1 ? 'request' : 'requests'}
        </span>
        <span>
          <strong>{formatBytes(total.bytesOut)}</strong> sent
        </span>
        <span>
          <strong>{formatBytes(total.bytesIn)}</strong> received
        </span>
      </p>
      <BarChart label="Requests over time" bars={bars} />
    </>
  );
}
