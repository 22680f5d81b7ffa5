import { DatabaseSync, type SQLInputValue } from 'node:sqlite';
import {
  CompiledQuery,
  type DatabaseConnection,
  type Dialect,
  SqliteAdapter,
  type SqliteDatabase,
  SqliteDriver,
  SqliteIntrospector,
  SqliteQueryCompiler,
  type SqliteStatement,
} from 'kysely';
import { LRUCache } from 'lru-cache';

const LOCK_TIMEOUT_MS = 5000;
const MAX_PREPARED_STATEMENTS = 256;

/** Kysely's SQLite dialect, over `node:sqlite`. */
export function sqliteDialect(path: string): Dialect {
  return {
    createDriver: () => new ImmediateDriver({ database: async () => open(path) }),
    createAdapter: () => new TransactionalAdapter(),
    createQueryCompiler: () => new SqliteQueryCompiler(),
    createIntrospector: (db) => new SqliteIntrospector(db),
  };
}

/** Waits for the write lock at `begin`. Asking for it later fails if another process has written. */
class ImmediateDriver extends SqliteDriver {
  override async beginTransaction(connection: DatabaseConnection): Promise<void> {
    await connection.executeQuery(CompiledQuery.raw('begin immediate'));
  }
}

/** SQLite can roll a schema change back, so a crash never leaves half a migration. */
class TransactionalAdapter extends SqliteAdapter {
  override get supportsTransactionalDdl(): boolean {
    return true;
  }
}

function open(path: string): SqliteDatabase {
  const database = new DatabaseSync(path, { timeout: LOCK_TIMEOUT_MS });

  try {
    // Only `full` syncs the log at each commit, and on macOS only `fullfsync` reaches the disk.
    database.exec('pragma journal_mode = wal; pragma synchronous = full; pragma fullfsync = on');
  } catch (error) {
    database.close();
    throw error;
  }

  const statements = new LRUCache<string, SqliteStatement>({
    max: MAX_PREPARED_STATEMENTS,
    memoMethod: (sql) => prepare(database, sql),
  });

  return {
    prepare: (sql) => statements.memo(sql),
    close: () => database.close(),
    get inTransaction(): boolean {
      return database.isTransaction;
    },
  };
}

function prepare(database: DatabaseSync, sql: string): SqliteStatement {
  const statement = database.prepare(sql);

  return {
    reader: statement.columns().length > 0,
    all: (values) => statement.all(...(values as SQLInputValue[])),
    run: (values) => statement.run(...(values as SQLInputValue[])),
    iterate: (values) => statement.iterate(...(values as SQLInputValue[])),
  };
}
