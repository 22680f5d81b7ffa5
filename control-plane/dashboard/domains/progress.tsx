import type { VNode } from 'preact';
import { needsAttention } from '../../src/store/domain-problems.ts';
import type { Setup } from '../api/types.ts';
import { Icon } from '../ui/icon.tsx';
import { Notice } from '../ui/states.tsx';

export function Progress({ progress }: Pick<Setup, 'progress'>): VNode {
  const steps = Object.entries({
    Registered: true,
    Ownership: progress.ownership,
    DNS: progress.dns,
    Certificate: progress.certificate,
    Live: progress.live,
  });
  const current = steps.findIndex(([, isDone]) => !isDone);

  return (
    <ol class="steps" aria-label="Progress">
      {steps.map(([text, isDone], index) => (
        <li
          key={text}
          class={isDone ? 'done' : ''}
          aria-current={index === current ? 'step' : undefined}
        >
          <span class="mark">{isDone && <Icon name="check" />}</span>
          {text}
          <span class="visually-hidden">{isDone ? ': done' : ': to do'}</span>
        </li>
      ))}
    </ol>
  );
}

export function Problems({ problems }: Pick<Setup, 'problems'>): VNode {
  return (
    <>
      {problems.map((problem) => (
        <Notice key={problem.message} tone={needsAttention(problem) ? 'warning' : 'neutral'}>
          {problem.message}
        </Notice>
      ))}
    </>
  );
}
