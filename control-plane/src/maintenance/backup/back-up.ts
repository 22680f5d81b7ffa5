import { randomUUID } from 'node:crypto';
import { createWriteStream, existsSync, renameSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { StartupError } from '@lintel/shared/input/startup-error';
import { describeFileProblem, syncFolder } from '../../data-dir/data-folder.ts';
import { findDatabase, type StateOptions } from '../../data-dir/state.ts';
import { listTables } from '../../store/catalog.ts';
import { readMigration } from '../../store/migrate.ts';
import { withMaintenanceConnection } from '../../store/open-store.ts';
import { asUntyped, scan, type Value } from '../../store/scan.ts';
import type { Database } from '../../store/schema.ts';
import {
  FORMAT,
  type Header,
  type Heading,
  type RowCounts,
  type Trailer,
  VERSION,
} from './format.ts';

/**
 * Writes a consistent snapshot of the installation to a new file or a stream, while control planes
 * continue to write. It changes nothing and needs no key, because encrypted values stay encrypted.
 */
export async function backUp(options: StateOptions, target: string | Writable): Promise<RowCounts> {
  const counts: RowCounts = {};

  await withMaintenanceConnection(findDatabase(options), 'back up', (engine, db) => {
    const snapshot = db
      .transaction()
      .setAccessMode('read only')
      .setIsolationLevel('repeatable read');

    return snapshot.execute(async (db) => {
      const migration = await readMigration(engine, db);
      if (!migration) throw new Error('it holds no installation');

      const write = (stream: Writable): Promise<void> =>
        pipeline(dump(db, migration, counts), createGzip(), stream);
      await (typeof target === 'string' ? writeNewFile(target, write) : write(target));
    });
  });

  return counts;
}

async function* dump(db: Database, migration: string, counts: RowCounts): AsyncGenerator<string> {
  const { keyCheck } = await db
    .selectFrom('installation')
    .select('sealedKeyCheck as keyCheck')
    .executeTakeFirstOrThrow();
  const createdAt = new Date().toISOString();
  yield line({ format: FORMAT, version: VERSION, createdAt, migration, keyCheck });

  for (const table of await listTables(migration)) {
    const { name, columns } = table;
    let count = 0;
    yield line({ table: name, columns });

    for await (const rows of scan(asUntyped(db), table)) {
      count += rows.length;
      yield rows.map((row) => line(columns.map((column) => row[column] ?? null))).join('');
    }
    counts[name] = count;
  }

  yield line({ rows: Object.values(counts).reduce((sum, count) => sum + count) });
}

function line(value: Header | Heading | Value[] | Trailer): string {
  return `${JSON.stringify(value)}\n`;
}

/** Writes a new file atomically: it appears only when it is complete and flushed to disk. */
async function writeNewFile(path: string, write: (file: Writable) => Promise<void>): Promise<void> {
  if (existsSync(path)) throw new StartupError(`${path} already exists`);
  const tempPath = `${path}.${randomUUID()}.tmp`;

  try {
    await write(createWriteStream(tempPath, { mode: 0o600, flush: true }));
    renameSync(tempPath, path);
    syncFolder(dirname(path));
  } catch (cause) {
    if (existsSync(tempPath)) rmSync(tempPath);

    const isFileProblem = 'syscall' in (cause as Error);
    if (!isFileProblem) throw cause;
    throw new StartupError(`cannot write ${path}: ${describeFileProblem(cause)}`, { cause });
  }
}
