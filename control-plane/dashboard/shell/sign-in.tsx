import type { VNode } from 'preact';
import { Field, Form } from '../ui/form.tsx';
import { Notice } from '../ui/states.tsx';

interface Props {
  /** Why the last session ended, unless the user signed out. */
  reason?: string;
  onToken(token: string): Promise<void>;
}

export function SignIn({ reason, onToken }: Props): VNode {
  const hint = (
    <>
      The admin token is in <code>lintel-data/admin-token</code>, unless you configured one.
    </>
  );

  return (
    <main class="sign-in stack">
      <img src="icon.svg" alt="" width="44" height="44" />
      <div>
        <h1>Sign in to Lintel</h1>
        <p class="muted">Use the admin token, or a tenant's.</p>
      </div>
      {reason && <Notice tone="warning">{reason}</Notice>}
      <Form submit="Sign in" onSubmit={({ text }) => onToken(text('token') ?? '')}>
        <Field
          name="token"
          label="Token"
          type="password"
          placeholder="lintel_…"
          hint={hint}
          required
        />
      </Form>
    </main>
  );
}
