import { sql } from 'kysely';
import { IDEMPOTENCY_KEEP_MS } from '../api/idempotency.ts';
import type { Queue } from '../scheduler/job-runner.ts';
import type { ControlPlaneSettings } from '../settings/settings.ts';
import type { Tables } from '../store/schema.ts';
import type { Store } from '../store/store.ts';
import { DAY_MS, HOUR_MS } from '../time.ts';

interface Retention {
  table: keyof Tables;
  key: string | string[];
  /** A row is deleted when the time in this column is more than `keepMs` ago. */
  column: string;
  keepMs: number;
}

const ROWS_PER_WRITE = 1000;
/** An expired certificate is kept this long, to explain why its domain is not served. */
const EXPIRED_KEEP_MS = 30 * DAY_MS;
/** An edge that was disconnected may repeat a report, and its row is needed to detect that. */
const SILENT_EDGE_KEEP_MS = 30 * DAY_MS;

/** The background job that deletes expired rows once an hour, in short transactions. */
export function pruningQueue(
  store: Store,
  settings: Pick<ControlPlaneSettings, 'events' | 'usage'>,
  now: () => number,
): Queue<Retention> {
  const eventsKeepMs = settings.events.retentionDays * DAY_MS;
  const usageKeepMs = settings.usage.retentionDays * DAY_MS;
  const domainUsageKeepMs = settings.usage.domainRetentionDays * DAY_MS;
  const retentions: Retention[] = [
    { table: 'events', key: 'sequence', column: 'createdAt', keepMs: eventsKeepMs },
    { table: 'certificates', key: 'name', column: 'notAfter', keepMs: EXPIRED_KEEP_MS },
    { table: 'uploads', key: 'id', column: 'notAfter', keepMs: EXPIRED_KEEP_MS },
    { table: 'idempotencyKeys', key: 'id', column: 'createdAt', keepMs: IDEMPOTENCY_KEEP_MS },
    { table: 'buckets', key: 'key', column: 'fullAt', keepMs: 0 },
    { table: 'expiryCounts', key: ['owner', 'day'], column: 'day', keepMs: DAY_MS },
    { table: 'edgeNodes', key: 'id', column: 'lastSeenAt', keepMs: SILENT_EDGE_KEEP_MS },
    { table: 'ownerUsage', key: ['owner', 'hour'], column: 'hour', keepMs: usageKeepMs },
    {
      table: 'domainUsage',
      key: ['domain', 'hour', 'owner'],
      column: 'hour',
      keepMs: domainUsageKeepMs,
    },
  ];

  const waiting: Retention[] = [];
  let nextRoundAt = 0;

  return {
    name: 'pruning',
    concurrency: 1,

    async claim(count) {
      if (waiting.length === 0 && now() >= nextRoundAt) {
        nextRoundAt = now() + HOUR_MS;
        waiting.push(...retentions);
      }
      return waiting.splice(0, count);
    },

    async run(retention) {
      const table = sql.table(retention.table);
      const key = sql.join([retention.key].flat().map((column) => sql.ref(column)));
      const isOld = sql`${sql.ref(retention.column)} < ${now() - retention.keepMs}`;

      const { numAffectedRows } = await store.write(({ db }) =>
        sql`delete from ${table} where (${key}) in (
          select ${key} from ${table} where ${isOld} limit ${ROWS_PER_WRITE}
        )`.execute(db),
      );
      if (Number(numAffectedRows) === ROWS_PER_WRITE) waiting.push(retention);
    },
  };
}
