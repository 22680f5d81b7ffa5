import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useId } from 'preact/hooks';

export type Tone = 'good' | 'warning' | 'bad' | 'neutral';

interface Heading {
  title: string;
  note?: ComponentChildren;
  actions?: ComponentChildren;
}

export function PageHeader({ title, note, actions, badge }: Heading & { badge?: VNode }): VNode {
  useEffect(() => {
    document.title = `${title} · Lintel`;
  }, [title]);

  return (
    <header class="heading page-heading">
      <div>
        <div class="row">
          <h1>{title}</h1>
          {badge}
        </div>
        {note && <p class="muted">{note}</p>}
      </div>
      <div class="row">{actions}</div>
    </header>
  );
}

export function Card({
  title,
  note,
  actions,
  children,
}: Heading & { children?: ComponentChildren }): VNode {
  const id = useId();

  return (
    <section class="card" aria-labelledby={id}>
      <header class="heading">
        <div>
          <h2 id={id}>{title}</h2>
          {note && <p class="muted">{note}</p>}
        </div>
        {actions && <div class="row">{actions}</div>}
      </header>
      {children}
    </section>
  );
}

export function Badge({ tone, children }: { tone: Tone; children: string }): VNode {
  return <span class={`badge ${tone}`}>{children}</span>;
}

/** A list of names and values. Entries without a value are omitted. */
export function Facts({ facts }: { facts: [name: string, value: ComponentChildren][] }): VNode {
  const known = facts.filter(([, value]) => value !== null && value !== undefined);

  return (
    <dl class="facts">
      {known.map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}
