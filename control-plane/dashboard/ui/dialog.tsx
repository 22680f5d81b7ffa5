import type { ComponentChildren, VNode } from 'preact';
import { useId, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { Button } from './button.tsx';
import { Copyable } from './copyable.tsx';
import { Form, type FormProps, type Values } from './form.tsx';
import type { IconName } from './icon.tsx';

/** A value that the API returns only once, such as a new token. */
export interface Secret {
  label: string;
  text: string;
  note: ComponentChildren;
}

interface Props extends Omit<FormProps, 'onSubmit' | 'onCancel'> {
  /** The text of the button that opens the dialog. */
  opener: string;
  kind?: 'primary';
  icon?: IconName;
  title: string;
  /** The dialog closes when this resolves, unless it has called `reveal`. */
  onSubmit(values: Values, reveal: (secret: Secret) => void): Promise<void>;
}

/** A button, and the form that it opens in a modal dialog. */
export function FormDialog({ opener, kind, icon, title, onSubmit, ...form }: Props): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  const [view, setView] = useState<'form' | Secret>();
  const close = (): void => dialog.current?.close();

  useLayoutEffect(() => {
    if (view === 'form') dialog.current?.showModal();
    else dialog.current?.querySelector('button')?.focus();
  }, [view]);

  async function submit(values: Values): Promise<void> {
    let secret: Secret | undefined;
    await onSubmit(values, (revealed) => {
      secret = revealed;
    });
    if (!secret) return close();

    // Reopen the dialog in case it was dismissed, since the secret cannot be fetched again.
    setView(secret);
    dialog.current?.showModal();
  }

  return (
    <>
      <Button kind={kind} icon={icon} onClick={() => setView('form')}>
        {opener}
      </Button>
      <dialog ref={dialog} aria-labelledby={titleId} onClose={() => setView(undefined)}>
        {view && <h2 id={titleId}>{title}</h2>}
        {view === 'form' && <Form {...form} onSubmit={submit} onCancel={close} />}
        {typeof view === 'object' && (
          <div class="stack">
            <p class="muted">{view.note}</p>
            <Copyable text={view.text} label={view.label} />
            <footer class="row">
              <Button kind="primary" onClick={close}>
                Done
              </Button>
            </footer>
          </div>
        )}
      </dialog>
    </>
  );
}

interface ConfirmProps {
  verb: string;
  subject: string;
  onConfirm(): Promise<void>;
  /** The consequences of confirming. */
  children: ComponentChildren;
}

export function Confirm({ verb, subject, onConfirm, children }: ConfirmProps): VNode {
  return (
    <FormDialog
      opener={verb}
      title={`${verb} ${subject}?`}
      submit={verb}
      isDangerous
      onSubmit={onConfirm}
    >
      <p class="muted">{children}</p>
    </FormDialog>
  );
}
