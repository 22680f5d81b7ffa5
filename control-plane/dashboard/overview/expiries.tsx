import type { VNode } from 'preact';
import type { Overview } from '../api/types.ts';
import { BarChart } from '../ui/bar-chart.tsx';
import { formatCount, formatDay } from '../ui/format.ts';
import { Card } from '../ui/layout.tsx';
import { Empty } from '../ui/states.tsx';

export function Expiries({ days }: { days: Overview['expiries'] }): VNode {
  const total = (kind: 'issued' | 'uploaded'): number =>
    days.reduce((sum, day) => sum + day[kind], 0);
  const bars = days.map(({ day, issued, uploaded }) => ({
    label: formatDay(day),
    value: issued + uploaded,
    urgent: uploaded,
    description: `${formatCount(issued)} issued, ${formatCount(uploaded)} uploaded`,
  }));

  return (
    <Card title="Upcoming expiries" actions={<span class="muted">Next 90 days</span>}>
      {bars.every(({ value }) => value === 0) ? (
        <Empty title="No certificate expires soon">
          Issued certificates are renewed well before they expire.
        </Empty>
      ) : (
        <>
          <p class="totals">
            <span class="dot accent">
              <strong>{formatCount(total('issued'))}</strong> renew automatically
            </span>
            <span class="dot warning">
              <strong>{formatCount(total('uploaded'))}</strong> uploaded
            </span>
          </p>
          <BarChart label="Certificates that expire each day" bars={bars} />
        </>
      )}
    </Card>
  );
}
