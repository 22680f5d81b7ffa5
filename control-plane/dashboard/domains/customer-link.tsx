import type { VNode } from 'preact';
import { useSession } from '../api/session.ts';
import type { Domain, SetupLink } from '../api/types.ts';
import { domainPath } from '../links/domain-urls.ts';
import { FormDialog, type Secret } from '../ui/dialog.tsx';
import type { Values } from '../ui/form.tsx';
import { countOf, formatRelative } from '../ui/format.ts';

const DAY_SEC = 86_400;

export function CustomerLink({ domain }: { domain: Domain }): VNode {
  const { call } = useSession();

  async function create({ text }: Values, reveal: (secret: Secret) => void): Promise<void> {
    const body = { expiresInSec: Number(text('days')) * DAY_SEC };
    const { body: link } = await call<SetupLink>('POST', domainPath(domain, '/setup-link'), {
      body,
    });
    const note = `Send this to your customer. It expires ${formatRelative(link.expiresAt)}.`;

    reveal({ label: 'link', text: link.url, note });
  }

  return (
    <FormDialog
      opener="Customer link"
      icon="link"
      title="A page for your customer"
      submit="Create link"
      onSubmit={create}
    >
      <p class="muted">
        It shows the records to create, and turns green when {domain.name} is live. It needs no
        sign-in.
      </p>
      <label class="field">
        Expires after
        <select name="days">
          {[7, 30, 90].map((days) => (
            <option key={days} value={days}>
              {countOf(days, 'day')}
            </option>
          ))}
        </select>
      </label>
    </FormDialog>
  );
}
