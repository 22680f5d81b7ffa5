import type { VNode } from 'preact';
import { useId, useRef } from 'preact/hooks';
import type { ConfigError } from './draft.ts';

interface Props {
  label: string;
  text: string;
  errors: ConfigError[];
  onInput(text: string): void;
}

/**
 * A plain text area on top of a hidden copy of its lines. The copy sets the height, and provides
 * the line numbers and error markers.
 */
export function CodeEditor({ label, text, errors, onInput }: Props): VNode {
  const area = useRef<HTMLTextAreaElement>(null);
  const errorsId = useId();
  const lines = text.split('\n');

  function select(line: number): void {
    const end = lines.slice(0, line).join('\n').length;
    area.current?.focus();
    area.current?.setSelectionRange(end - (lines[line - 1]?.length ?? 0), end);
  }

  return (
    <>
      <div class="editor">
        <ol aria-hidden="true">
          {lines.map((content, index) => (
            <li key={index} data-error={errors.find(({ line }) => line === index + 1)?.message}>
              {content}
            </li>
          ))}
        </ol>
        <textarea
          ref={area}
          value={text}
          aria-label={label}
          aria-invalid={errors.length > 0}
          aria-describedby={errorsId}
          spellcheck={false}
          autocapitalize="none"
          onInput={({ currentTarget }) => onInput(currentTarget.value)}
        />
      </div>
      <div id={errorsId} class="editor-errors" aria-live="polite">
        {errors.map(({ line, field, message }) => (
          <button key={field + message} type="button" onClick={() => select(line)}>
            <strong>Line {line}</strong> {field && <code>{field}</code>} {message}
          </button>
        ))}
      </div>
    </>
  );
}
