import { InvalidInput } from '@lintel/shared/input/invalid-input';
import type { PostgresPool, PostgresPoolClient } from 'kysely';
import pg from 'pg';
import { MINUTE_MS, SECOND_MS } from '../../time.ts';
import type { ConnectionUse } from '../engine.ts';
import { preparedName } from '../prepared.ts';
import { DatabaseUnavailable } from '../unavailable.ts';

/** A server that takes longer than this to connect, read or grant a lock is unavailable. */
export const SERVER_TIMEOUT_MS = 10 * SECOND_MS;

/**
 * The SQLSTATEs that mean an outage: connection failure, read-only standby, idle timeout,
 * insufficient resources, lock timeout, shutdown and I/O error.
 */
const OUTAGE = /^(?:08|25006|25P03|53|55P03|57|58)/;
const NUL_IN_TEXT = '22021';

/**
 * How long a cached query plan is used. A plan made for a small table may scan all of it, and an
 * import can make the table large within seconds.
 */
const PLAN_LIFETIME_MS = 2 * SECOND_MS;
const plannedAtMs = new WeakMap<pg.PoolClient, number>();

const LIMITS: Record<ConnectionUse, pg.PoolConfig> = {
  reads: { max: 8, statement_timeout: SERVER_TIMEOUT_MS, query_timeout: SERVER_TIMEOUT_MS },
  writes: {
    max: 1,
    lock_timeout: SERVER_TIMEOUT_MS,
    // One statement may change every domain.
    query_timeout: 5 * MINUTE_MS,
    // Without this, a replica that froze during a write would block all other writers.
    idle_in_transaction_session_timeout: SERVER_TIMEOUT_MS,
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
    connectionTimeoutMillis: SERVER_TIMEOUT_MS,
    keepAlive: true,
    keepAliveInitialDelayMillis: SERVER_TIMEOUT_MS,
    types,
  };
}

/** Creates a pool that throws `DatabaseUnavailable` whenever the server cannot be reached. */
export function createPool(url: string, use: ConnectionUse): PostgresPool {
  const pool = new pg.Pool({ ...clientConfig(url), ...LIMITS[use] });

  // A broken connection fails its query or leaves the pool, so its error needs no handling. Without
  // a listener, though, the error would crash the process.
  pool.on('error', () => {}).on('connect', (client) => client.on('error', () => {}));

  return {
    options: pool.options,
    end: () => pool.end(),

    async connect() {
      try {
        return detectOutages(await pool.connect());
      } catch (cause) {
        throw new DatabaseUnavailable(cause as Error);
      }
    },
  };
}

/**
 * Wraps a client to detect outages. After one, the connection's state is unknown, so further
 * queries fail immediately and the connection is closed on release.
 */
function detectOutages(client: pg.PoolClient): PostgresPoolClient {
  let outage: DatabaseUnavailable | undefined;

  async function query(text: string, values: unknown[]): Promise<pg.QueryResult> {
    if (outage) throw outage;

    // A transaction may run for long, but its first statement must show quickly that the server is
    // up.
    const limit = text.startsWith('start transaction') ? { query_timeout: SERVER_TIMEOUT_MS } : {};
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
