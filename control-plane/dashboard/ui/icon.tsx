import type { VNode } from 'preact';

const STROKES = {
  alert: 'M8 2.2 14.3 13.5H1.7zM8 6.5v3M8 11.5v.01',
  check: 'm3.5 8.5 3 3 6-7',
  copy: 'M6 6h7.5v7.5H6zM10 3.5v-1H2.5V10h1',
  info: 'M8 1.75a6.25 6.25 0 1 0 0 12.5 6.25 6.25 0 0 0 0-12.5M8 7.5V11M8 5v.01',
  link: 'm6.5 9.5 3-3M7 4.5l1-1a3.2 3.2 0 0 1 4.5 4.5l-1 1M9 11.5l-1 1A3.2 3.2 0 0 1 3.5 8l1-1',
  out: 'M5 11l6-6M6 5h5v5',
  plus: 'M8 3v10M3 8h10',
  refresh: 'M13.3 9.5A5.5 5.5 0 1 1 12.8 5.3M13.5 2v3.7H9.8',
  search: 'M7 2.5a4.5 4.5 0 1 0 0 9 4.5 4.5 0 0 0 0-9m3.3 7.8 3.2 3.2',
  theme: 'M13.5 9.5a5.75 5.75 0 1 1-7-7 5 5 0 0 0 7 7',
};

export type IconName = keyof typeof STROKES;

export function Icon({ name }: { name: IconName }): VNode {
  return (
    <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
      <path d={STROKES[name]} />
    </svg>
  );
}
