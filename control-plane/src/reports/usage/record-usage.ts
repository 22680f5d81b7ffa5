import type { UsageReport } from '@lintel/shared/protocol/usage-report';
import { sql } from 'kysely';
import { inBatches } from '../../store/batches.ts';
import {
  type Database,
  type DomainUsageRow,
  EVERYONE,
  OPERATOR,
  type OwnerUsageRow,
} from '../../store/schema.ts';
import type { Write } from '../../store/store.ts';
import type { Amounts } from '../../store/stored-values.ts';
import { HOUR_MS, startOf } from '../../time.ts';
import { sumOf } from './amounts.ts';
import { recordReport } from './edge-nodes.ts';

const KEYS = { domainUsage: ['domain', 'hour', 'owner'], ownerUsage: ['owner', 'hour'] } as const;

/**
 * Adds a report to the hour in which it arrives, unless it is a duplicate. The totals for each
 * owner and for all owners are updated here too, so that reading a total never scans the domains'
 * rows.
 */
export async function recordUsage(write: Write, report: UsageReport): Promise<void> {
  if (!(await recordReport(write, report))) return;

  const hour = startOf(HOUR_MS, write.now);
  const domainUsage = report.domains.map(({ tenant = OPERATOR, ...usage }) => ({
    ...usage,
    owner: tenant,
    hour,
  }));
  const ownerUsage = domainUsage.flatMap(({ domain, ...usage }) => [
    usage,
    { ...usage, owner: EVERYONE },
  ]);

  const domainRows = merge(domainUsage, ({ owner, domain }) => `${owner} ${domain}`);
  const ownerRows = merge(ownerUsage, ({ owner }) => owner);

  await addTo(write.db, 'domainUsage', domainRows);
  await addTo(write.db, 'ownerUsage', ownerRows);
}

/** Sums the rows that have the same key, because an upsert may change each row only once. */
function merge<Row extends Amounts>(rows: Row[], keyOf: (row: Row) => string): Row[] {
  const merged = new Map<string, Row>();

  for (const row of rows) {
    const earlier = merged.get(keyOf(row));
    merged.set(keyOf(row), earlier ? { ...row, ...sumOf([earlier, row]) } : row);
  }

  return [...merged.values()];
}

async function addTo(
  db: Database,
  table: keyof typeof KEYS,
  rows: (DomainUsageRow | OwnerUsageRow)[],
): Promise<void> {
  const sums = Object.fromEntries(
    ['requests', 'bytesIn', 'bytesOut'].map((amount) => [
      amount,
      sql`${sql.ref(`${table}.${amount}`)} + ${sql.ref(`excluded.${amount}`)}`,
    ]),
  );

  for (const batch of inBatches(rows)) {
    await db
      .insertInto(table)
      .values(batch)
      .onConflict((conflict) => conflict.columns(KEYS[table]).doUpdateSet(sums))
      .execute();
  }
}
