import type { EventEmitter } from 'node:events';
import type { Logger } from '@lintel/shared/logging/logger';
import { CamelCasePlugin, type Dialect, Kysely } from 'kysely';
import type { Database, Tables } from './schema.ts';

/** Migrations, backups and restores are `maintenance`, which takes as long as it takes. */
export type Use = 'reads' | 'writes' | 'maintenance';

/** All that differs between SQLite and PostgreSQL. Every query elsewhere runs on both. */
export interface Engine {
  /** Names the database in messages. It holds no password. */
  readonly label: string;
  dialect(use: Use): Dialect;
  /**
   * Up to `limit` names of domains that contain `part`, in any order, by the index of trigrams.
   * Undefined if the database has no such index.
   */
  findNames(db: Database, part: string, limit: number): Promise<string[] | undefined>;

  // SQLite needs none of the rest.

  lacksNameIndex?(db: Database): Promise<boolean>;
  /** Keeps other processes from the schema until the transaction `db` ends. */
  lockSchema?(db: Database): Promise<void>;
  currentSchema?(db: Database): Promise<string>;
  afterMigration?(db: Database, migration: string): Promise<void>;
  openChannel?(installationId: string, logger: Logger): Promise<CommitChannel>;
}

/** Emits `commit` for the writes of other processes. Those during an outage are missed. */
export interface CommitChannel extends EventEmitter<{ commit: [lastChange: number] }> {
  /** The others hear if and when the transaction `db` commits. */
  tell(db: Database, lastChange: number): Promise<void>;
  close(): Promise<void>;
}

export function connect(engine: Engine, use: Use): Database {
  return new Kysely<Tables>({ dialect: engine.dialect(use), plugins: [new CamelCasePlugin()] });
}
