import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { stringify } from 'yaml';
import { ApiError, type ApiResponse } from '../api/request.ts';
import { useSession } from '../api/session.ts';
import { useAction } from '../api/use-action.ts';
import { useResource } from '../api/use-resource.ts';
import { Button } from '../ui/button.tsx';
import { Card } from '../ui/layout.tsx';
import { ErrorNotice, Loaded, Notice } from '../ui/states.tsx';
import { CodeEditor } from './code-editor.tsx';
import { type ConfigError, Draft } from './draft.ts';

const NO_CONFIG = {
  text: '# No config yet. The shortest is one line:\n# origin: https://app.saas.example\n',
  etag: null,
};

interface Version {
  text: string;
  etag: string | null;
}

interface Props {
  /** The API path of a domain's config or a tenant's config. */
  path: string;
  onChange(): void;
}

export function ConfigCard({ note, ...props }: Props & { note: string }): VNode {
  const { call } = useSession();

  async function load(signal?: AbortSignal): Promise<Version> {
    try {
      return versionOf(await call('GET', props.path, { signal }));
    } catch (error) {
      if (error instanceof ApiError && error.status === 404) return NO_CONFIG;
      throw error;
    }
  }

  return (
    <Card title="Config" note={note}>
      <Loaded resource={useResource(props.path, load)}>
        {(first) => <ConfigForm {...props} first={first} load={load} />}
      </Loaded>
    </Card>
  );
}

function ConfigForm({
  path,
  onChange,
  first,
  load,
}: Props & { first: Version; load(): Promise<Version> }): VNode {
  const { call } = useSession();
  const [stored, setStored] = useState(first);
  const [text, setText] = useState(first.text);
  const [serverErrors, setServerErrors] = useState<ConfigError[]>([]);
  const [isSaved, setSaved] = useState(false);
  const draft = useMemo(() => new Draft(text), [text]);

  function edit(newText: string): void {
    setText(newText);
    setServerErrors([]);
    setSaved(false);
  }

  function showVersion(version: Version): void {
    setStored(version);
    edit(version.text);
  }

  async function save(): Promise<void> {
    const headers = stored.etag ? { 'if-match': stored.etag } : undefined;

    try {
      showVersion(versionOf(await call('PUT', path, { body: draft.value, headers })));
      setSaved(true);
      onChange();
    } catch (error) {
      if (!(error instanceof ApiError) || error.status !== 400) throw error;
      setServerErrors(error.issues.map((issue) => draft.locate(issue)));
    }
  }

  const { run, isBusy, error } = useAction((work: () => Promise<void>) => work());
  const { syntaxError } = draft;
  const isEdited = text !== stored.text;
  const isStale = error instanceof ApiError && error.status === 412;

  return (
    <>
      <CodeEditor
        label="Config, in YAML or JSON"
        text={text}
        errors={syntaxError ? [syntaxError] : serverErrors}
        onInput={edit}
      />
      {isStale ? (
        <Notice tone="bad">
          Someone else has changed this config since you loaded it. Copy your edits, then discard
          them to see theirs.
        </Notice>
      ) : (
        <ErrorNotice error={error} />
      )}
      <footer class="row">
        <span class="muted" role="status">
          {isSaved && 'Saved'}
        </span>
        <Button isDisabled={!isEdited} onClick={() => run(() => load().then(showVersion))}>
          Discard
        </Button>
        <Button
          kind="primary"
          isBusy={isBusy}
          isDisabled={!isEdited || syntaxError !== undefined}
          onClick={() => run(save)}
        >
          Save
        </Button>
      </footer>
    </>
  );
}

function versionOf({ body, etag }: ApiResponse<unknown>): Version {
  return { text: stringify(body, { lineWidth: 0 }), etag };
}
