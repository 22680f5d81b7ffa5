import type { VNode } from 'preact';
import type { Tenant } from '../api/types.ts';
import { Badge } from '../ui/layout.tsx';

export function TenantBadge({ tenant }: { tenant: Tenant }): VNode {
  return tenant.suspended ? (
    <Badge tone="neutral">Suspended</Badge>
  ) : (
    <Badge tone="good">Active</Badge>
  );
}
