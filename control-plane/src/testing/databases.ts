import { join } from 'node:path';
import { Cipher, generateEncryptionKey } from '@lintel/shared/secrets/cipher';
import { afterAll, beforeAll, describe, onTestFinished } from 'vitest';
import { needsPostgres, startPostgres } from '../../../test/support/postgres.ts';
import { openStore } from '../store/open-store.ts';
import { defaultStorage, temporaryFolder } from './control-plane.ts';

export const KEY = generateEncryptionKey();
const TOKENS = { adminToken: 'admin-secret', edgeToken: 'edge-secret' };

/** Returns storage for an installation, as options for `startForTest` and maintenance commands. */
function storageFor(database?: string) {
  const dataDir = temporaryFolder();
  const location = database ?? join(dataDir, 'lintel.sqlite');
  return { location, dataDir, encryptionKey: KEY, settings: { ...TOKENS, database } };
}

export const sqlite = { newStorage: async () => storageFor() };

/** Storage on the database that the suite runs on, for a test that also opens the store itself. */
export async function newStorage() {
  const { settings } = await defaultStorage.create();
  return storageFor(settings?.database);
}

/** Starts one PostgreSQL server for the enclosing tests. */
export function usePostgres() {
  const postgres = {
    server: undefined,
    newStorage: async (clauses?: string) =>
      storageFor(await postgres.server.createDatabase(clauses)),
  };

  if (needsPostgres()) {
    beforeAll(async () => {
      postgres.server = await startPostgres();
    });
    afterAll(() => postgres.server?.stop());
  }
  return postgres;
}

export function onBothDatabases(defineTests: (database: typeof sqlite) => void) {
  describe('SQLite', () => defineTests(sqlite));
  describe('PostgreSQL', () => defineTests(usePostgres()));
}

/** Opens a store, and closes it when the test ends. */
export async function openForTest({ location, encryptionKey }, now = Date.now, logger = undefined) {
  const store = await openStore(location, new Cipher(encryptionKey), now, logger);
  onTestFinished(() => store[Symbol.asyncDispose]());
  return store;
}
