import { type ComponentChildren, createContext, type VNode } from 'preact';
import { useContext, useEffect, useId, useRef } from 'preact/hooks';
import { ApiError } from '../api/request.ts';
import type { InputIssue } from '../api/types.ts';
import { useAction } from '../api/use-action.ts';
import { Button } from './button.tsx';
import { ErrorNotice } from './states.tsx';

export interface Values {
  /** Returns a field's trimmed value, or undefined if it is empty. */
  text(name: string): string | undefined;
  /** Returns the untrimmed value of every control with this name. */
  all(name: string): string[];
}

export interface FormProps {
  submit: string;
  isDangerous?: boolean;
  onSubmit(values: Values): Promise<unknown>;
  onCancel?(): void;
  children?: ComponentChildren;
}

const Issues = createContext<InputIssue[]>([]);

/** Give each field its name in the API, so that validation errors appear beside that field. */
export function Form({ submit, isDangerous, onSubmit, onCancel, children }: FormProps): VNode {
  const form = useRef<HTMLFormElement>(null);
  const { run, isBusy, error } = useAction(onSubmit);

  const issues = error instanceof ApiError ? error.issues : [];
  const hasField = ({ field }: InputIssue): boolean =>
    Boolean(form.current?.elements.namedItem(field));
  const isShownInline = issues.length > 0 && issues.every(hasField);

  useEffect(
    () => form.current?.querySelector<HTMLElement>('[aria-invalid=true]')?.focus(),
    [error],
  );

  return (
    <form
      ref={form}
      class="stack"
      onSubmit={(event) => {
        event.preventDefault();
        run(valuesOf(new FormData(event.currentTarget)));
      }}
    >
      <Issues.Provider value={issues}>{children}</Issues.Provider>
      {!isShownInline && <ErrorNotice error={error} />}
      <footer class="row">
        {onCancel && <Button onClick={onCancel}>Cancel</Button>}
        <Button type="submit" kind={isDangerous ? 'danger' : 'primary'} isBusy={isBusy}>
          {submit}
        </Button>
      </footer>
    </form>
  );
}

interface FieldProps {
  name: string;
  label: string;
  hint?: ComponentChildren;
  type?: 'text' | 'password' | 'lines';
  placeholder?: string;
  defaultValue?: string;
  required?: boolean;
}

export function Field({ label, hint, type = 'text', ...attributes }: FieldProps): VNode {
  const id = useId();
  const issue = useContext(Issues).find(({ field }) => field === attributes.name);
  const control = {
    ...attributes,
    id,
    spellcheck: false,
    autocomplete: 'off',
    autocapitalize: 'none',
    'aria-invalid': issue !== undefined,
    'aria-describedby': `${id}-note`,
  } as const;

  return (
    <div class="field">
      <label for={id}>{label}</label>
      {type === 'lines' ? <textarea rows={4} {...control} /> : <input type={type} {...control} />}
      <small id={`${id}-note`} class={issue ? 'bad' : 'muted'}>
        {issue?.message ?? hint}
      </small>
    </div>
  );
}

function valuesOf(data: FormData): Values {
  return {
    text: (name) => data.get(name)?.toString().trim() || undefined,
    all: (name) => data.getAll(name).map(String),
  };
}
