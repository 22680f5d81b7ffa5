import type { ComponentChildren, VNode } from 'preact';
import { Icon, type IconName } from './icon.tsx';

interface Props {
  kind?: 'primary' | 'danger' | 'quiet';
  type?: 'button' | 'submit';
  icon?: IconName;
  /** For a button that shows only its icon, or whose text is not enough out of context. */
  label?: string;
  /** Not `disabled`, which would take the keyboard's focus away. */
  isBusy?: boolean;
  isDisabled?: boolean;
  onClick?(): void;
  children?: ComponentChildren;
}

export function Button(props: Props): VNode {
  const { kind = '', type = 'button', icon, label, isBusy, isDisabled, onClick, children } = props;

  return (
    <button
      type={type}
      class={`button ${kind}`}
      aria-label={label}
      title={label}
      aria-busy={isBusy}
      disabled={isDisabled}
      onClick={() => onClick?.()}
    >
      {icon && <Icon name={icon} />}
      {children}
    </button>
  );
}
