import { InvalidInput } from '@lintel/shared/input/invalid-input';
import type { PostgresPool, PostgresPoolClient } from 'kysely';
import pg from 'pg';
import { MINUTE_MS, SECOND_MS } from '../../time.ts';
import type { Use } from '../engine.ts';
import { preparedName } from '../prepared.ts';
import { DatabaseUnavailable } from '../unavailable.ts';

/** A server that takes longer over a connection, a read or a lock counts as unavailable. */
export const PATIENCE_MS = 10 * SECOND_MS;

/** SQLSTATEs: connection, read-only standby, idle too long, resources, lock, shutdown, disk. */
const OUTAGE = /^(?:08|25006|25P03|53|55P03|57|58)/;
const NUL_IN_TEXT = '22021';

/** A plan that was made for a small table may read all of it, and an import soon makes it large. */
const PLAN_LIFETIME_MS = 2 * SECOND_MS;
const plannedAtMs = new WeakMap<pg.PoolClient, number>();

const LIMITS: Record<Use, pg.PoolConfig> = {
  reads: { max: 8, statement_timeout: PATIENCE_MS, query_timeout: PATIENCE_MS },
  writes: {
    max: 1,
    lock_timeout: PATIENCE_MS,
    // One statement may change every domain.
    query_timeout: 5 * MINUTE_MS,
    // Or a replica that froze in a write would keep all the others from writing.
    idle_in_transaction_session_timeout: PATIENCE_MS,
  },
  maintenance: { max: 1 },
};

export function clientConfig(url: string): pg.ClientConfig {
  // No bigint here is larger than a time in milliseconds, so each fits a number, as in SQLite.
  const types = new pg.TypeOverrides();
  types.setTypeParser(pg.types.builtins.INT8, Number);
  types.setTypeParser(pg.types.builtins.NUMERIC, Number);

  return {
    connectionString: url,
    fallback_application_name: 'lintel',
    connectionTimeoutMillis: PATIENCE_MS,
    keepAlive: true,
    keepAliveInitialDelayMillis: PATIENCE_MS,
    types,
  };
}

/** A pool whose every failure to reach the server is a `DatabaseUnavailable`. */
export function createPool(url: string, use: Use): PostgresPool {
  const pool = new pg.Pool({ ...clientConfig(url), ...LIMITS[use] });

  // A connection that breaks fails its query, or leaves the pool. Unheard, it would end the process.
  pool.on('error', () => {}).on('connect', (client) => client.on('error', () => {}));

  return {
    options: pool.options,
    end: () => pool.end(),

    async connect() {
      try {
        return guard(await pool.connect());
      } catch (cause) {
        throw new DatabaseUnavailable(cause as Error);
      }
    },
  };
}

/** After an outage a connection is in no known state, so it is asked nothing more, and closed. */
function guard(client: pg.PoolClient): PostgresPoolClient {
  let outage: DatabaseUnavailable | undefined;

  async function query(text: string, values: unknown[]): Promise<pg.QueryResult> {
    if (outage) throw outage;

    // However long a transaction may take, its start shows quickly whether the server is there.
    const limit = text.startsWith('start transaction') ? { query_timeout: PATIENCE_MS } : {};
    const name = preparedName(text);

    try {
      if (name) await discardOldPlans(client);
      return await client.query({ name, text, values, ...limit });
    } catch (error) {
      const code = error instanceof pg.DatabaseError ? error.code : undefined;
      if (code === NUL_IN_TEXT) {
        throw new InvalidInput([{ field: '', message: 'must not contain NUL' }]);
      }
      if (code && !OUTAGE.test(code)) throw error;

      outage = new DatabaseUnavailable(error as Error);
      throw outage;
    }
  }

  return {
    // Kysely's other overload is for cursors, which are not used.
    query: query as unknown as PostgresPoolClient['query'],
    release: () => client.release(outage),
  };
}

async function discardOldPlans(client: pg.PoolClient): Promise<void> {
  const nowMs = performance.now();
  if (nowMs < (plannedAtMs.get(client) ?? -Infinity) + PLAN_LIFETIME_MS) return;

  plannedAtMs.set(client, nowMs);
  await client.query('discard plans');
}
