import type { ComponentChildren, VNode } from 'preact';
import type { Resource } from '../api/use-resource.ts';
import { Button } from './button.tsx';
import { Icon } from './icon.tsx';
import type { Tone } from './layout.tsx';

const ICONS = { good: 'check', warning: 'alert', bad: 'alert', neutral: 'info' } as const;

export function Notice({ tone, children }: { tone: Tone; children: ComponentChildren }): VNode {
  return (
    <div class={`notice ${tone}`} role={tone === 'bad' ? 'alert' : 'status'}>
      <Icon name={ICONS[tone]} />
      <p>{children}</p>
    </div>
  );
}

export function ErrorNotice({ error }: { error: Error | undefined }): VNode | null {
  return error ? <Notice tone="bad">{error.message}</Notice> : null;
}

export function Empty({ title, children }: { title: string; children?: ComponentChildren }): VNode {
  return (
    <div class="empty">
      <strong>{title}</strong>
      <p class="muted">{children}</p>
    </div>
  );
}

export function Loading(): VNode {
  return (
    <div class="skeleton" role="status" aria-label="Loading">
      <i />
      <i />
      <i />
    </div>
  );
}

interface LoadedProps<Data> {
  resource: Resource<Data>;
  children(data: Data): ComponentChildren;
}

/** Renders a resource once it has loaded. If a refresh fails, the previous data stays visible. */
export function Loaded<Data>({ resource, children }: LoadedProps<Data>): VNode {
  const { data, error, reload } = resource;

  if (data !== undefined) {
    return (
      <>
        {error && <Notice tone="warning">This may be out of date: {error.message}</Notice>}
        {children(data)}
      </>
    );
  }

  if (!error) return <Loading />;

  return (
    <div class="empty" role="alert">
      <strong>This could not be loaded</strong>
      <p class="muted">{error.message}</p>
      <Button icon="refresh" onClick={reload}>
        Try again
      </Button>
    </div>
  );
}
