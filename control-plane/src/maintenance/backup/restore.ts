import { createReadStream } from 'node:fs';
import type { Readable } from 'node:stream';
import { StartupError } from '@lintel/shared/input/startup-error';
import { Cipher } from '@lintel/shared/secrets/cipher';
import { findKey, reserveDatabase, type StateOptions } from '../../data-dir/state.ts';
import { inBatches } from '../../store/batches.ts';
import type { Engine } from '../../store/engine.ts';
import { applyKeyCheck } from '../../store/key-check.ts';
import { lockSchema } from '../../store/migrate.ts';
import { findOrCreateInstallation, withMaintenanceConnection } from '../../store/open-store.ts';
import { asUntyped } from '../../store/scan.ts';
import type { Database } from '../../store/schema.ts';
import { inTransaction, lockInstallation } from '../../store/store.ts';
import type { RowCounts } from './format.ts';
import { type Backup, readBackup } from './read-backup.ts';

/** An installation without these has only what a control plane makes for itself. */
const SIGNS_OF_USE = ['domains', 'tenants', 'webhooks', 'events'] as const;

/**
 * Loads a backup, from a file or a stream, into a database that has not been used. Control planes
 * may already be running on it. All is one transaction, so a failure leaves it as it was.
 */
export async function restore(
  options: StateOptions,
  source: string | Readable,
): Promise<RowCounts> {
  const cipher = new Cipher(findKey(options), options.settings.previousEncryptionKey);

  // A file can be read twice, so its damage is found before a database is made or locked.
  if (typeof source === 'string') {
    await withBackup(source, cipher, async ({ batches }) => {
      for await (const _batch of batches) {
        // Reading it is the check.
      }
    });
  }

  return withBackup(source, cipher, (backup) =>
    withMaintenanceConnection(reserveDatabase(options), 'restore into', (engine, db) =>
      inTransaction(db, (db) => load(engine, db, backup, cipher)),
    ),
  );
}

async function withBackup<Result>(
  source: string | Readable,
  cipher: Cipher,
  use: (backup: Backup) => Promise<Result>,
): Promise<Result> {
  const stream = typeof source === 'string' ? createReadStream(source) : source;
  const name = typeof source === 'string' ? source : 'the backup';

  try {
    const backup = await readBackup(stream, name);
    requireKey(cipher, backup, name);
    return await use(backup);
  } finally {
    stream.destroy();
  }
}

function requireKey(cipher: Cipher, { header }: Backup, name: string): void {
  try {
    applyKeyCheck(cipher, header.keyCheck);
  } catch (cause) {
    throw new StartupError(`cannot restore ${name}: ${(cause as Error).message}`, { cause });
  }
}

/** The rows go into the schema that they came from, and are then migrated like any others. */
async function load(
  engine: Engine,
  db: Database,
  backup: Backup,
  cipher: Cipher,
): Promise<RowCounts> {
  const { header, tables, batches } = backup;
  const schema = await lockSchema(engine, db);

  if (schema.found) await requireUnused(db);
  if (schema.found && schema.found > header.migration) {
    throw new Error('a backup from an older release needs one that no control plane has opened');
  }

  await schema.migrate(header.migration);
  const own = await findOrCreateInstallation(db, cipher);
  const plain = asUntyped(db);
  const counts = Object.fromEntries(tables.map(({ name }) => [name, 0]));

  for (const { name } of tables.toReversed()) {
    if (name !== 'installation') await plain.deleteFrom(name).execute();
  }

  for await (const { table, rows } of batches) {
    counts[table] = (counts[table] ?? 0) + rows.length;

    // The row that writers wait on must stay, with the id that running control planes know.
    if (table === 'installation') {
      const installation = { ...rows[0], id: own.id };
      await plain.updateTable(table).set(installation).execute();
    } else {
      for (const batch of inBatches(rows)) await plain.insertInto(table).values(batch).execute();
    }
  }

  await resetEdges(db, own.lastChange);
  await schema.migrate();
  return counts;
}

async function requireUnused(db: Database): Promise<void> {
  await lockInstallation(db);

  for (const table of SIGNS_OF_USE) {
    const row = await db.selectFrom(table).selectAll().limit(1).executeTakeFirst();
    if (row) throw new Error(`it is not empty (it has ${table}); use a new database or dataDir`);
  }
}

/** A gap in the change log makes every edge that follows it forget what it has cached. */
async function resetEdges(db: Database, ownLastChange: number): Promise<void> {
  await db.deleteFrom('changes').execute();
  await db
    .updateTable('installation')
    .set((eb) => ({ lastChange: eb('lastChange', '+', ownLastChange + 1) }))
    .execute();
}
