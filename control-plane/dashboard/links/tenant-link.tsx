import type { VNode } from 'preact';

export function TenantLink({ id }: { id: string | null }): VNode {
  return id === null ? <span class="muted">—</span> : <a href={`#/tenants/${id}`}>{id}</a>;
}
