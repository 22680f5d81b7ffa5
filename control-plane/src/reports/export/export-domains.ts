import { setImmediate as nextTurn } from 'node:timers/promises';
import {
  proxyConfigFor,
  redirectConfigFor,
  type SiteConfig,
} from '@lintel/shared/site/site-config';
import {
  type DomainFilter,
  type DomainKey,
  metadataIfAny,
  statusOf,
} from '../../domains/find-domains.ts';
import { searchDomains } from '../../domains/search-domains.ts';
import type { KeyType } from '../../settings/settings.ts';
import type { StoredConfig } from '../../store/json-columns.ts';
import type { Database, DomainRow, TenantRow } from '../../store/schema.ts';
import type { Store } from '../../store/store.ts';
import type { DomainStatus } from '../../store/stored-values.ts';
import { findTenants } from '../../tenants/tenants.ts';

/** An exported domain, in the form that an import accepts. */
export interface ExportedDomain {
  name: string;
  origin?: string;
  tenant?: string;
  redirectTo?: string;
  config?: SiteConfig;
  metadata?: Record<string, unknown>;
  keyType: KeyType;
  status: DomainStatus;
  guarded?: true;
}

const PAGE_ROWS = 250;

/**
 * Yields pages of domains, sorted by name. The export is not a snapshot: each domain appears as it
 * was when its page was read.
 */
export async function* exportDomains(
  store: Store,
  filter: Omit<DomainFilter, 'after' | 'limit'>,
): AsyncGenerator<ExportedDomain[]> {
  let after: DomainKey | undefined;

  do {
    const { rows, stoppedAt } = await searchDomains(store, {
      ...filter,
      after,
      limit: PAGE_ROWS,
    });
    if (rows.length > 0) yield await toPage(store.db, rows);

    after = stoppedAt ?? rows[PAGE_ROWS - 1];
    await nextTurn();
  } while (after);
}

async function toPage(db: Database, rows: DomainRow[]): Promise<ExportedDomain[]> {
  const owners = rows.map(({ owner }) => owner);
  const tenants = await findTenants(db, owners);

  return rows.map((row) => toExported(row, tenants.get(row.owner)));
}

function toExported(row: DomainRow, tenant: TenantRow | undefined): ExportedDomain {
  return {
    name: row.name,
    ...(row.config && shortestForm(row.config)),
    tenant: tenant?.id,
    metadata: metadataIfAny(row.metadata),
    keyType: row.keyType,
    status: statusOf(row, tenant),
    guarded: row.isConfigGuarded ? true : undefined,
  };
}

function shortestForm(
  stored: StoredConfig,
): Pick<ExportedDomain, 'origin' | 'redirectTo' | 'config'> {
  const config = stored.parse();
  const origin = config.routes[0]?.proxy?.origins[0]?.url ?? '';
  const redirectTo = config.routes[0]?.redirect?.to ?? '';

  if (stored.json === JSON.stringify(proxyConfigFor(origin))) return { origin };

  const isRedirect = stored.json === JSON.stringify(redirectConfigFor(redirectTo));
  return isRedirect && !redirectTo.startsWith('/') ? { redirectTo } : { config };
}
