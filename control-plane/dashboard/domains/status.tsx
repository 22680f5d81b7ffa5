import type { VNode } from 'preact';
import type { Domain } from '../api/types.ts';
import { Badge, type Tone } from '../ui/layout.tsx';

interface StatusLabel {
  text: string;
  tone: Tone;
}

export const STATUSES: Record<Domain['status'], StatusLabel> = {
  active: { text: 'Active', tone: 'good' },
  pending: { text: 'Pending', tone: 'warning' },
  moved: { text: 'Moved', tone: 'bad' },
  suspended: { text: 'Suspended', tone: 'neutral' },
};

export function DomainBadge({ domain }: { domain: Domain }): VNode {
  const { text, tone } = labelFor(domain);
  return <Badge tone={tone}>{text}</Badge>;
}

/** An active domain gets a more specific label, because `active` does not mean that it works. */
function labelFor({ status, progress, certificate }: Domain): StatusLabel {
  if (status !== 'active') return STATUSES[status];
  if (progress.live) return { text: 'Live', tone: 'good' };
  if (!progress.dns) return { text: 'Waiting for DNS', tone: 'warning' };
  if (certificate.status === 'failed') return { text: 'Certificate failed', tone: 'bad' };

  return { text: progress.certificate ? 'Needs a config' : 'Needs a certificate', tone: 'warning' };
}
