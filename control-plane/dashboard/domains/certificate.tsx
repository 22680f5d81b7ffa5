import type { VNode } from 'preact';
import { useSession } from '../api/session.ts';
import type { Domain } from '../api/types.ts';
import { domainPath } from '../links/domain-urls.ts';
import { FormDialog } from '../ui/dialog.tsx';
import { Field, type Values } from '../ui/form.tsx';
import { Card, Facts } from '../ui/layout.tsx';
import { Empty } from '../ui/states.tsx';
import { Time } from '../ui/time.tsx';

const NO_CERTIFICATE_REASONS = {
  none: 'See above for what the domain needs first.',
  pending: 'One is ordered as soon as the name points to the edges.',
  failed: 'The last order failed, and will be retried.',
};

export function Certificate({ domain, onChange }: { domain: Domain; onChange(): void }): VNode {
  const { call } = useSession();
  const { status, source, issuer, notAfter, renewAt } = domain.certificate;
  const path = domainPath(domain, '/certificate');

  async function upload({ text, all }: Values): Promise<void> {
    const body = {
      cert: text('cert'),
      key: text('key'),
      passphrase: all('passphrase')[0] || undefined,
    };
    await call('PUT', path, { body });
    onChange();
  }

  const actions = (
    <>
      <FormDialog opener="Upload" title="Upload a certificate" submit="Upload" onSubmit={upload}>
        <Field
          name="cert"
          label="Certificate and chain"
          type="lines"
          hint="In PEM, in any order."
          required
        />
        <Field name="key" label="Private key" type="lines" />
        <Field
          name="passphrase"
          label="Passphrase"
          type="password"
          hint="Only if the key is encrypted."
        />
      </FormDialog>
      {domain.status === 'active' && (
        <FormDialog
          opener={source === 'issued' ? 'Renew' : 'Order'}
          title="Order a certificate now?"
          submit="Order"
          onSubmit={() => call('POST', path).then(onChange)}
        >
          <p class="muted">
            Lintel orders certificates automatically when they are due. Each order counts towards
            the CA's rate limits.
          </p>
        </FormDialog>
      )}
    </>
  );

  return (
    <Card title="Certificate" actions={actions}>
      {status === 'issued' ? (
        <Facts
          facts={[
            ['Issuer', issuer],
            ['Expires', notAfter && <Time value={notAfter} />],
            ['Renews', renewAt ? <Time value={renewAt} /> : 'When you upload a new one'],
          ]}
        />
      ) : (
        <Empty title="No certificate yet">{NO_CERTIFICATE_REASONS[status]}</Empty>
      )}
    </Card>
  );
}
