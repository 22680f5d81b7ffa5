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

/** An invisible slider covers the bars, so they work with a keyboard, touch and screen readers. */
export function BarChart({ label, bars }: { label: string; bars: Bar[] }): VNode {
  const [index, setIndex] = useState<number>();
  const top = roundUp(Math.max(...bars.map(({ value }) => value)));
  const selected = bars[index ?? -1];
  const caption = selected && `${selected.label}: ${selected.description}`;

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
            class={bar === selected ? 'selected' : ''}
            style={{
              height: heightOf(bar.value, top),
              '--urgent': heightOf(bar.urgent ?? 0, bar.value),
            }}
          />
        ))}
        <input
          type="range"
          max={bars.length - 1}
          value={index ?? 0}
          aria-label={label}
          aria-valuetext={caption}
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
        {caption ? (
          <strong>{caption}</strong>
        ) : (
          [bars[0], bars.at(-1)].map((bar, end) => <span key={end}>{bar?.label}</span>)
        )}
      </figcaption>
    </figure>
  );
}

/** Rounds up to an even round number, so that the axis's middle label is an integer. */
function roundUp(value: number): number {
  const magnitude = 10 ** Math.floor(Math.log10(value || 1));
  const tops = [1, 2, 3, 4, 6, 8, 10].map((factor) => factor * magnitude);
  return tops.find((top) => top >= value && top % 2 === 0) ?? value;
}

/** Returns a CSS percentage. Any value above zero is at least 2px, so that it stays visible. */
function heightOf(part: number, whole: number): string {
  return part === 0 ? '0%' : `max(2px, ${(100 * part) / whole}%)`;
}
