import type { VNode } from 'preact';
import { useSession } from '../api/session.ts';
import type { Token } from '../api/types.ts';
import { useList } from '../api/use-api.ts';
import { Confirm, FormDialog, type Secret } from '../ui/dialog.tsx';
import { Field, type Values } from '../ui/form.tsx';
import { Card } from '../ui/layout.tsx';
import { Empty } from '../ui/states.tsx';
import { PagedTable } from '../ui/table.tsx';
import { Time } from '../ui/time.tsx';

export function Tokens({ path }: { path: string }): VNode {
  const { call } = useSession();
  const tokens = useList<Token>(path);

  async function create({ text }: Values, reveal: (secret: Secret) => void): Promise<void> {
    const body = { description: text('description') };
    const { token } = (await call<{ token: string }>('POST', path, { body })).body;

    reveal({ label: 'token', text: token, note: 'Copy the token now. It is not shown again.' });
    tokens.reload();
  }

  const createButton = (
    <FormDialog
      opener="Create token"
      icon="plus"
      title="Create a token"
      submit="Create"
      onSubmit={create}
    >
      <Field
        name="description"
        label="Description"
        hint="What it is for, so that you know later."
      />
    </FormDialog>
  );

  return (
    <Card title="Tokens" actions={createButton}>
      <PagedTable
        list={tokens}
        keyOf={({ id }) => id}
        empty={
          <Empty title="No tokens">
            With one, this tenant can manage its own domains, here or through the API.
          </Empty>
        }
        columns={{
          Token: ({ description }) => description || <span class="muted">No description</span>,
          Id: ({ id }) => <code>{id}</code>,
          Created: ({ createdAt }) => <Time value={createdAt} />,
          Actions: ({ id }) => (
            <Confirm
              verb="Revoke"
              subject="this token"
              onConfirm={() => call('DELETE', `${path}/${id}`).then(tokens.reload)}
            >
              Anything that uses it stops working immediately.
            </Confirm>
          ),
        }}
      />
    </Card>
  );
}
