import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { Button } from './button.tsx';

const CONFIRMATION_MS = 2000;

export function Copyable({ text, label }: { text: string; label: string }): VNode {
  const code = useRef<HTMLElement>(null);
  const [isCopied, setCopied] = useState(false);

  useEffect(() => {
    const timer = setTimeout(() => setCopied(false), CONFIRMATION_MS);
    return () => clearTimeout(timer);
  }, [isCopied]);

  async function copy(): Promise<void> {
    try {
      await navigator.clipboard.writeText(text);
      setCopied(true);
    } catch {
      // The Clipboard API is unavailable over plain HTTP, as on a private network.
      if (code.current) getSelection()?.selectAllChildren(code.current);
      setCopied(document.execCommand('copy'));
    }
  }

  return (
    <span class="copyable">
      <code ref={code}>{text}</code>
      <Button
        kind="quiet"
        icon={isCopied ? 'check' : 'copy'}
        label={`Copy ${label}`}
        onClick={copy}
      />
      <span class="visually-hidden" aria-live="polite">
        {isCopied && 'Copied'}
      </span>
    </span>
  );
}
