import type { VNode } from 'preact';
import { formatRelative } from './format.ts';

export function Time({ value }: { value: string }): VNode {
  return (
    <time dateTime={value} title={new Date(value).toLocaleString()}>
      {formatRelative(value)}
    </time>
  );
}
