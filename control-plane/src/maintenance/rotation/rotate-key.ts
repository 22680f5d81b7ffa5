import { setTimeout as sleep } from 'node:timers/promises';
import { StartupError } from '@lintel/shared/input/startup-error';
import { Cipher } from '@lintel/shared/secrets/cipher';
import { findDatabase, findKey, type StateOptions } from '../../data-dir/state.ts';
import { inBatches } from '../../store/batches.ts';
import { listTables } from '../../store/catalog.ts';
import { decryptsAll, makeKeyCheck } from '../../store/key-check.ts';
import { openStore, withMaintenanceConnection } from '../../store/open-store.ts';
import { asUntyped, type Row, scan } from '../../store/scan.ts';
import { lockInstallation, type Store } from '../../store/store.ts';
import { ENCRYPTED_COLUMNS, type EncryptedColumn } from './encrypted-columns.ts';

const ROWS_PER_WRITE = 100;
/** SQLite keeps no queue for its lock, so others get it only if it is left free for a moment. */
const PAUSE_MS = 3;

interface Keys {
  next: Cipher;
  previous: Cipher;
}

/**
 * Moves every sealed value from `previousEncryptionKey` to `encryptionKey`, in short writes beside
 * running control planes, and tells how many it moved. If it is cut off, it can be run again.
 */
export async function rotateKey(options: StateOptions): Promise<number> {
  const { previousEncryptionKey } = options.settings;
  if (!previousEncryptionKey) {
    throw new StartupError(
      'set encryptionKey to the new key and controlPlane.previousEncryptionKey to the old one, on every control plane and here',
    );
  }

  const location = findDatabase(options);
  const key = findKey(options);
  if (Buffer.from(key, 'base64').equals(Buffer.from(previousEncryptionKey, 'base64'))) {
    throw new StartupError('encryptionKey and controlPlane.previousEncryptionKey must differ');
  }

  const keys = { next: new Cipher(key), previous: new Cipher(previousEncryptionKey) };
  await using store = await openStore(location, new Cipher(key, previousEncryptionKey), Date.now);
  return await withMaintenanceConnection(location, 'rotate the key of', () => rotate(store, keys));
}

async function rotate(store: Store, keys: Keys): Promise<number> {
  const { sealedKeyCheck } = await store.write(({ db }) => lockInstallation(db));
  if (decryptsAll(keys.next, sealedKeyCheck)) return 0;

  // Each write follows the key check, so from this commit on all of them seal with the new key.
  const underWay = makeKeyCheck(keys.next, keys.previous);
  await store.write(({ db }) =>
    db.updateTable('installation').set({ sealedKeyCheck: underWay }).execute(),
  );

  let moved = 0;
  for (const { name, primaryKey } of await listTables()) {
    for (const sealed of ENCRYPTED_COLUMNS.filter(({ table }) => table === name)) {
      moved += await resealColumn(store, keys, sealed, primaryKey);
    }
  }

  await store.write(async ({ db }) => {
    const { sealedKeyCheck } = await lockInstallation(db);
    if (sealedKeyCheck !== underWay) throw new Error('another rotation began in the meantime');

    await db
      .updateTable('installation')
      .set({ sealedKeyCheck: makeKeyCheck(keys.next) })
      .execute();
  });
  return moved;
}

async function resealColumn(
  store: Store,
  keys: Keys,
  { table, column, prefix }: EncryptedColumn,
  primaryKey: string[],
): Promise<number> {
  const columns = [...primaryKey, column];
  let moved = 0;

  for await (const page of scan(asUntyped(store.db), { name: table, columns, primaryKey })) {
    const outdated: [row: Row, resealed: string][] = [];

    for (const row of page) {
      const purpose = [prefix, ...primaryKey.map((part) => row[part])].join(':');
      const resealed = row[column] && reseal(keys, `${row[column]}`, purpose);
      if (resealed) outdated.push([row, resealed]);
    }

    for (const batch of inBatches(outdated, ROWS_PER_WRITE)) {
      await store.write(async ({ db }) => {
        // A value that has changed since it was read matches nothing, and has the new key already.
        for (const [row, resealed] of batch) {
          const update = asUntyped(db).updateTable(table).set(column, resealed);
          await update.where(({ and }) => and(row)).execute();
        }
      });
      await sleep(PAUSE_MS);
    }
    moved += outdated.length;
  }

  return moved;
}

/** Nothing if the value has the new key already. */
function reseal({ next, previous }: Keys, sealed: string, purpose: string): string | undefined {
  const plaintext = previous.tryDecrypt(sealed, purpose);
  if (plaintext !== undefined) return next.encrypt(plaintext, purpose);
  if (next.tryDecrypt(sealed, purpose) !== undefined) return undefined;

  throw new Error(
    `neither key opens the secret of ${purpose}; delete or replace it, and try again`,
  );
}
