import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { useSession } from '../api/session.ts';
import type { Domain } from '../api/types.ts';
import { domainHref } from '../links/domain-urls.ts';
import { FormDialog } from '../ui/dialog.tsx';
import { Field, type Values } from '../ui/form.tsx';
import { SegmentedControl } from '../ui/segmented-control.tsx';

const TARGETS = { origin: 'Forward to an origin', redirectTo: 'Redirect' };

export function AddDomain({ tenant }: { tenant?: string }): VNode {
  const { call, isAdmin } = useSession();
  const [target, setTarget] = useState<keyof typeof TARGETS>('origin');

  async function add({ text, all }: Values): Promise<void> {
    const options = Object.fromEntries(all('option').map((field) => [field, true]));
    const body = { name: text('name'), tenant: text('tenant'), [target]: text(target), ...options };
    const { body: added } = await call<Domain>('POST', 'v1/domains', { body });
    location.hash = domainHref(added);
  }

  return (
    <FormDialog
      opener="Add domain"
      kind="primary"
      icon="plus"
      title="Add a domain"
      submit="Add"
      onSubmit={add}
    >
      <Field name="name" label="Domain" placeholder="www.customer.example" required />
      {isAdmin && (
        <Field
          name="tenant"
          label="Tenant"
          defaultValue={tenant}
          hint="Optional: the id of the account that it belongs to."
        />
      )}
      <SegmentedControl
        label="What it serves"
        options={TARGETS}
        value={target}
        onChange={setTarget}
      />
      <Field
        name={target}
        label={target === 'origin' ? 'Origin' : 'Redirect to'}
        placeholder="https://app.saas.example"
        hint="Leave it empty to use the tenant's config."
      />
      <fieldset class="checks single">
        <legend>Options</legend>
        <Option field="apexAndWww">Also add its www or apex, as a redirect to it</Option>
        {isAdmin && <Option field="verify">Wait until ownership is verified</Option>}
        <Option field="takeOver">Take it over from another account, once verified</Option>
      </fieldset>
    </FormDialog>
  );
}

function Option({ field, children }: { field: string; children: string }): VNode {
  return (
    <label>
      <input type="checkbox" name="option" value={field} />
      {children}
    </label>
  );
}
