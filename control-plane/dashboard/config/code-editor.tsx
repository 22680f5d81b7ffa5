import type { VNode } from 'preact';
import { useId, useRef } from 'preact/hooks';
import type { Fault } from './draft.ts';

interface Props {
  label: string;
  text: string;
  faults: Fault[];
  onInput(text: string): void;
}

/** A plain text area, over a hidden copy of its lines that sizes it, numbers it and marks faults. */
export function CodeEditor({ label, text, faults, onInput }: Props): VNode {
  const area = useRef<HTMLTextAreaElement>(null);
  const faultsId = useId();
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
            <li key={index} data-fault={faults.find(({ line }) => line === index + 1)?.message}>
              {content}
            </li>
          ))}
        </ol>
        <textarea
          ref={area}
          value={text}
          aria-label={label}
          aria-invalid={faults.length > 0}
          aria-describedby={faultsId}
          spellcheck={false}
          autocapitalize="none"
          onInput={({ currentTarget }) => onInput(currentTarget.value)}
        />
      </div>
      <div id={faultsId} class="faults" aria-live="polite">
        {faults.map(({ line, field, message }) => (
          <button key={field + message} type="button" onClick={() => select(line)}>
            <strong>Line {line}</strong> {field && <code>{field}</code>} {message}
          </button>
        ))}
      </div>
    </>
  );
}
