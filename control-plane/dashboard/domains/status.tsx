import type { VNode } from 'preact';
import type { Domain } from '../api/types.ts';
import { Badge, type Tone } from '../ui/layout.tsx';

interface Verdict {
  text: string;
  tone: Tone;
}

export const STATUSES: Record<Domain['status'], Verdict> = {
  active: { text: 'Active', tone: 'good' },
  pending: { text: 'Pending', tone: 'warning' },
  moved: { text: 'Moved', tone: 'bad' },
  suspended: { text: 'Suspended', tone: 'neutral' },
};

export function DomainBadge({ domain }: { domain: Domain }): VNode {
  const { text, tone } = verdictOn(domain);
  return <Badge tone={tone}>{text}</Badge>;
}

/** `active` alone would not say whether the name works. */
function verdictOn({ status, progress, certificate }: Domain): Verdict {
  if (status !== 'active') return STATUSES[status];
  if (progress.live) return { text: 'Live', tone: 'good' };
  if (!progress.dns) return { text: 'Waiting for DNS', tone: 'warning' };
  if (certificate.status === 'failed') return { text: 'Certificate failed', tone: 'bad' };

  return { text: progress.certificate ? 'Needs a config' : 'Needs a certificate', tone: 'warning' };
}
