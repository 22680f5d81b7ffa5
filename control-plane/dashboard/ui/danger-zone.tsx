import type { VNode } from 'preact';
import { useSession } from '../api/session.ts';
import { Confirm, FormDialog } from './dialog.tsx';
import { Card } from './layout.tsx';

interface Props {
  /** A domain's name or a tenant's id, and its path in the API. */
  subject: string;
  path: string;
  isSuspended: boolean;
  /** The consequences of removing it. */
  warning: string;
  onChange(): void;
  /** The page to open after it is removed. */
  exitHref: string;
}

export function DangerZone({
  subject,
  path,
  isSuspended,
  warning,
  onChange,
  exitHref,
}: Props): VNode {
  const { call, isAdmin } = useSession();

  const toggle = (): Promise<void> =>
    call('PATCH', path, { body: { suspended: !isSuspended } }).then(onChange);
  const remove = (): Promise<void> => call('DELETE', path).then(() => location.replace(exitHref));

  const suspension = isSuspended ? (
    <FormDialog opener="Resume" title={`Resume ${subject}?`} submit="Resume" onSubmit={toggle}>
      <p class="muted">A domain is served again once neither it nor its tenant is suspended.</p>
    </FormDialog>
  ) : (
    <Confirm verb="Suspend" subject={subject} onConfirm={toggle}>
      Serving stops immediately. Nothing is deleted.
    </Confirm>
  );

  return (
    <Card
      title={isAdmin ? 'Suspend or remove' : 'Remove'}
      note={warning}
      actions={
        <>
          {isAdmin && suspension}
          <Confirm verb="Remove" subject={subject} onConfirm={remove}>
            {warning}
          </Confirm>
        </>
      }
    />
  );
}
