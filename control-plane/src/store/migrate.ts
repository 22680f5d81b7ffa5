import { StartupError } from '@lintel/shared/input/startup-error';
import { type Migration, Migrator } from 'kysely/migration';
import * as initial from './migrations/0001-initial.ts';
import type { Database } from './schema.ts';

/** Append only: a released migration never changes. */
const MIGRATIONS: Record<string, Migration> = {
  '0001-initial': initial,
};

export async function migrate(db: Database): Promise<void> {
  const migrator = new Migrator({ db, provider: { getMigrations: async () => MIGRATIONS } });
  const { error } = await migrator.migrateToLatest();
  if (!error) return;

  const unknown = await findUnknownMigration(db).catch(() => undefined);
  if (unknown === undefined) throw error;

  throw new StartupError(
    `the database is from a newer release of Lintel (it has migration ${unknown}); upgrade Lintel`,
  );
}

async function findUnknownMigration(db: Database): Promise<string | undefined> {
  const row = await db
    .$extendTables<{ kyselyMigration: { name: string } }>()
    .selectFrom('kyselyMigration')
    .select('name')
    .where('name', 'not in', Object.keys(MIGRATIONS))
    .executeTakeFirst();

  return row?.name;
}
