import type { VNode } from 'preact';
import { EVENT_TYPES, LIFECYCLE_EVENT_TYPES } from '../../src/store/event-types.ts';
import { useSession } from '../api/session.ts';
import { FormDialog, type Secret } from '../ui/dialog.tsx';
import { Field, type Values } from '../ui/form.tsx';

const DEFAULT_TYPES = new Set<string>(LIFECYCLE_EVENT_TYPES);

export function AddWebhook({ onAdded }: { onAdded(): void }): VNode {
  const { call, isAdmin } = useSession();

  async function add({ text, all }: Values, reveal: (secret: Secret) => void): Promise<void> {
    const body = { url: text('url'), tenant: text('tenant'), events: all('type') };
    if (body.events.length === 0) throw new Error('Choose at least one event.');

    const { secret } = (await call<{ secret: string }>('POST', 'v1/webhooks', { body })).body;
    const note = 'Verify each delivery with this secret. Copy it now: it is not shown again.';
    reveal({ label: 'secret', text: secret, note });
    onAdded();
  }

  return (
    <FormDialog
      opener="Add webhook"
      kind="primary"
      icon="plus"
      title="Add a webhook"
      submit="Add"
      onSubmit={add}
    >
      <Field name="url" label="URL" placeholder="https://app.saas.example/hooks/lintel" required />
      {isAdmin && (
        <Field name="tenant" label="Tenant" hint="Optional: send only this tenant's events." />
      )}
      <fieldset class="checks">
        <legend>Events</legend>
        {EVENT_TYPES.map((type) => (
          <label key={type}>
            <input
              type="checkbox"
              name="type"
              value={type}
              defaultChecked={DEFAULT_TYPES.has(type)}
            />
            <code>{type}</code>
          </label>
        ))}
      </fieldset>
    </FormDialog>
  );
}
