import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';

/** Renders its content only while open, since schemas nest deeply and may refer to themselves. */
export function Disclosure({
  summary,
  children,
}: {
  summary: VNode;
  children: ComponentChildren;
}): VNode {
  const [isOpen, setOpen] = useState(false);

  return (
    <details onToggle={({ currentTarget }) => setOpen(currentTarget.open)}>
      <summary>{summary}</summary>
      {isOpen && children}
    </details>
  );
}
