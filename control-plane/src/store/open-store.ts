import { randomUUID } from 'node:crypto';
import { StartupError } from '@lintel/shared/input/startup-error';
import { type Sealer, UnsealError } from '@lintel/shared/secrets/sealer';
import { CamelCasePlugin, Kysely } from 'kysely';
import { migrate } from './migrate.ts';
import type { Database, InstallationRow, Tables } from './schema.ts';
import { sqliteDialect } from './sqlite.ts';
import { Store } from './store.ts';

const KEY_CHECK = 'key-check';

/** Opens the database, brings its schema up to date and proves that `sealer` has its key. */
export async function openStore(path: string, sealer: Sealer, now: () => number): Promise<Store> {
  const db = connect(path, { forWrites: false });

  try {
    await migrate(db);
    const installation = await findOrCreateInstallation(db, sealer);
    sealer.unseal(installation.sealedKeyCheck, KEY_CHECK);

    return new Store(db, connect(path, { forWrites: true }), installation.id, now);
  } catch (error) {
    await db.destroy().catch(() => undefined);
    throw explain(error as Error, path);
  }
}

function connect(path: string, use: { forWrites: boolean }): Database {
  return new Kysely<Tables>({
    dialect: sqliteDialect(path, use),
    plugins: [new CamelCasePlugin()],
  });
}

function findOrCreateInstallation(db: Database, sealer: Sealer): Promise<InstallationRow> {
  return db.transaction().execute(async (transaction) => {
    const found = await transaction.selectFrom('installation').selectAll().executeTakeFirst();
    if (found) return found;

    const created = { id: randomUUID(), sealedKeyCheck: sealer.seal('', KEY_CHECK), lastChange: 0 };
    await transaction.insertInto('installation').values(created).execute();
    return created;
  });
}

function explain(cause: Error, path: string): StartupError {
  if (cause instanceof StartupError) return cause;

  const problem =
    cause instanceof UnsealError
      ? 'encryptionKey is not the key that it was created with'
      : cause.message;
  return new StartupError(`cannot open the database ${path}: ${problem}`, { cause });
}
