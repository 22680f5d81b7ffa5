import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { StartupError } from '@lintel/shared/input/startup-error';
import type { ControlPlaneSettings } from '../settings/settings.ts';
import { DataFolder } from './data-folder.ts';
import {
  KEY_FILE,
  readOrCreateKey,
  requireSecrets,
  resolveSecrets,
  type Secrets,
} from './secrets.ts';

const SQLITE_FILE = 'lintel.sqlite';

/** The settings that locate an installation's state and decrypt it. */
export interface StateOptions {
  settings: ControlPlaneSettings;
  dataDir: string;
  encryptionKey?: string;
}

/**
 * Returns the database's location and the secrets. With SQLite, it creates any missing files in the
 * data folder. With PostgreSQL, it needs no folder.
 */
export function prepareState(options: StateOptions): { location: string; secrets: Secrets } {
  const { settings, dataDir, encryptionKey } = options;
  const configured = { ...settings, encryptionKey };
  const secrets = settings.database
    ? requireSecrets(configured)
    : resolveSecrets(new DataFolder(dataDir), configured);

  if (secrets.adminToken === secrets.edgeToken) {
    throw new StartupError('controlPlane.adminToken and controlPlane.edgeToken must differ');
  }
  return { location: reserveDatabase(options), secrets };
}

/** Returns the database's URL or path. It creates the SQLite file if there is none. */
export function reserveDatabase({ settings, dataDir }: StateOptions): string {
  return settings.database ?? new DataFolder(dataDir).reserve(SQLITE_FILE);
}

/** Returns the database's URL or path, for a command that must not create a database. */
export function findDatabase({ settings, dataDir }: StateOptions): string {
  if (settings.database) return settings.database;

  const path = resolve(dataDir, SQLITE_FILE);
  if (existsSync(path)) return path;
  throw new StartupError(`there is no database at ${path}; set dataDir or controlPlane.database`);
}

/** Returns the encryption key, for a command that must not generate one. */
export function findKey({ encryptionKey, dataDir }: StateOptions): string {
  if (encryptionKey) return encryptionKey;

  const path = resolve(dataDir, KEY_FILE);
  if (existsSync(path)) return readOrCreateKey(new DataFolder(dataDir));
  throw new StartupError(`this needs the installation's key, as encryptionKey or in ${path}`);
}
