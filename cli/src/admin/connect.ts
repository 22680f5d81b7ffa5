import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { createClient, type LintelClient } from '@lintel/client';
import { configFiles } from '../config/config-files.ts';
import { loadSettings } from '../config/load-settings.ts';
import { CommandError } from './command-error.ts';
import { readText } from './read-file.ts';

export interface Whereabouts {
  dataDir?: string;
  config?: string;
}

const LOOPBACK = /^(?:localhost|127\.[\d.]+|\[::1\])$/;

/** The environment wins. What it leaves out comes from the data folder of a local control plane. */
export function connect(whereabouts: Whereabouts): LintelClient {
  const { LINTEL_API_URL, LINTEL_API_TOKEN, LINTEL_API_TOKEN_FILE } = process.env;
  const givenToken = LINTEL_API_TOKEN || (LINTEL_API_TOKEN_FILE && readText(LINTEL_API_TOKEN_FILE));

  const url = LINTEL_API_URL || findLocalUrl(whereabouts);
  // The local admin token must not go to whichever other machine the variable names.
  const isElsewhere = LINTEL_API_URL && !LOOPBACK.test(URL.parse(url)?.hostname ?? '');
  const token = givenToken || (isElsewhere ? undefined : findLocalToken(whereabouts));
  if (!token) throw new CommandError('usage', "set LINTEL_API_TOKEN to the API's token");

  try {
    return createClient({ url, token });
  } catch (error) {
    throw new CommandError('usage', (error as Error).message);
  }
}

function findLocalUrl(whereabouts: Whereabouts): string {
  const { folder } = readSettings(whereabouts);
  const url = readIfThere(join(folder, 'api-url'));
  if (url) return url;

  const advice = 'start one, give --data-dir, or set LINTEL_API_URL and LINTEL_API_TOKEN';
  throw new CommandError('unreachable', `no control plane has run in ${folder}; ${advice}`);
}

function findLocalToken(whereabouts: Whereabouts): string | undefined {
  const { folder, adminToken } = readSettings(whereabouts);
  return adminToken ?? readIfThere(join(folder, 'admin-token'));
}

function readSettings({ dataDir, config }: Whereabouts): { folder: string; adminToken?: string } {
  const { settings } = loadSettings({
    files: configFiles(config),
    environment: process.env,
    unused: 'edge',
  });
  return {
    folder: resolve(dataDir ?? settings.dataDir),
    adminToken: settings.controlPlane.adminToken,
  };
}

function readIfThere(path: string): string | undefined {
  return existsSync(path) ? readText(path).trim() : undefined;
}
