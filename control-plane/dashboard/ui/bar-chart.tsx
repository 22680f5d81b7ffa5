import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { formatCompact } from './format.ts';

interface Bar {
  label: string;
  value: number;
  /** The part of `value` that is drawn as a warning. */
  urgent?: number;
  description: string;
}

/** An unseen slider lies over the bars, so that keys, fingers and screen readers can read them. */
export function BarChart({ label, bars }: { label: string; bars: Bar[] }): VNode {
  const [index, setIndex] = useState<number>();
  const top = roundUp(Math.max(...bars.map(({ value }) => value)));
  const picked = bars[index ?? -1];
  const reading = picked && `${picked.label}: ${picked.description}`;

  return (
    <figure class="chart">
      <div class="scale" aria-hidden="true">
        {[top, top / 2, 0].map((value) => (
          <span key={value}>{formatCompact(value)}</span>
        ))}
      </div>
      <div class="plot">
        {bars.map((bar) => (
          <i
            key={bar.label}
            class={bar === picked ? 'picked' : ''}
            style={{ height: share(bar.value, top), '--urgent': share(bar.urgent ?? 0, bar.value) }}
          />
        ))}
        <input
          type="range"
          max={bars.length - 1}
          value={index ?? 0}
          aria-label={label}
          aria-valuetext={reading}
          onFocus={() => setIndex(index ?? 0)}
          onInput={({ currentTarget }) => setIndex(currentTarget.valueAsNumber)}
          onPointerMove={({ offsetX, currentTarget }) =>
            setIndex(Math.floor((offsetX / currentTarget.clientWidth) * bars.length))
          }
          onPointerLeave={({ pointerType }) => pointerType === 'mouse' && setIndex(undefined)}
          onBlur={() => setIndex(undefined)}
        />
      </div>
      <figcaption>
        {reading ? (
          <strong>{reading}</strong>
        ) : (
          [bars[0], bars.at(-1)].map((bar, end) => <span key={end}>{bar?.label}</span>)
        )}
      </figcaption>
    </figure>
  );
}

/** To a round number whose half is whole. */
function roundUp(value: number): number {
  const magnitude = 10 ** Math.floor(Math.log10(value || 1));
  const tops = [1, 2, 3, 4, 6, 8, 10].map((factor) => factor * magnitude);
  return tops.find((top) => top >= value && top % 2 === 0) ?? value;
}

/** Anything above nothing stays visible. */
function share(part: number, whole: number): string {
  return part === 0 ? '0%' : `max(2px, ${(100 * part) / whole}%)`;
}
