import type { ComponentChildren, VNode } from 'preact';
import { Icon, type IconName } from './icon.tsx';

interface Props {
  kind?: 'primary' | 'danger' | 'quiet';
  type?: 'button' | 'submit';
  icon?: IconName;
  /** The accessible name, for an icon-only button or one whose text is unclear out of context. */
  label?: string;
  /** Sets `aria-busy` rather than `disabled`, which would remove the keyboard focus. */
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
