import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { createClient, type LintelClient } from '@lintel/client';
import { configFiles } from '../config/config-files.ts';
import { loadSettings } from '../config/load-settings.ts';
import { CommandError } from './command-error.ts';
import { readText } from './read-file.ts';

/** The options that say where to find a local control plane's URL and token. */
export interface LocalOptions {
  dataDir?: string;
  config?: string;
}

const LOOPBACK = /^(?:localhost|127\.[\d.]+|\[::1\])$/;

/** Takes the URL and token from the environment, or else a local control plane's data folder. */
export function connect(options: LocalOptions): LintelClient {
  const { LINTEL_API_URL, LINTEL_API_TOKEN, LINTEL_API_TOKEN_FILE } = process.env;
  const givenToken = LINTEL_API_TOKEN || (LINTEL_API_TOKEN_FILE && readText(LINTEL_API_TOKEN_FILE));

  const url = LINTEL_API_URL || findLocalUrl(options);
  // The local admin token must never be sent to another machine that LINTEL_API_URL names.
  const isRemote = LINTEL_API_URL && !LOOPBACK.test(URL.parse(url)?.hostname ?? '');
  const token = givenToken || (isRemote ? undefined : findLocalToken(options));
  if (!token) throw new CommandError('usage', "set LINTEL_API_TOKEN to the API's token");

  try {
    return createClient({ url, token });
  } catch (error) {
    throw new CommandError('usage', (error as Error).message);
  }
}

function findLocalUrl(options: LocalOptions): string {
  const { folder } = readSettings(options);
  const url = readIfExists(join(folder, 'api-url'));
  if (url) return url;

  const advice = 'start one, give --data-dir, or set LINTEL_API_URL and LINTEL_API_TOKEN';
  throw new CommandError('unreachable', `no control plane has run in ${folder}; ${advice}`);
}

function findLocalToken(options: LocalOptions): string | undefined {
  const { folder, adminToken } = readSettings(options);
  return adminToken ?? readIfExists(join(folder, 'admin-token'));
}

function readSettings({ dataDir, config }: LocalOptions): { folder: string; adminToken?: string } {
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

function readIfExists(path: string): string | undefined {
  return existsSync(path) ? readText(path).trim() : undefined;
}
