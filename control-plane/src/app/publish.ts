import type { Logger } from '@lintel/shared/logging/logger';
import { DataFolder } from '../data-dir/data-folder.ts';
import type { StateOptions } from '../data-dir/state.ts';

/** Writes the local CA's root to `ca.pem`. A replica may have no writable folder, and skips it. */
export function publishRoot(
  { settings, dataDir }: StateOptions,
  root: string,
  logger: Logger,
): void {
  try {
    new DataFolder(dataDir).publish('ca.pem', root);
  } catch (error) {
    if (!settings.database) throw error;
    logger.info(`The local CA's root is only at the API's /ca.pem (${(error as Error).message})`);
  }
}

/** Writes `api-url`, which the command line reads to find a control plane on this machine. */
export function publishUrl({ dataDir }: StateOptions, url: string, logger: Logger): void {
  try {
    new DataFolder(dataDir).publish('api-url', `${url}\n`);
  } catch (error) {
    logger.debug(`The command line will need LINTEL_API_URL (${(error as Error).message})`);
  }
}
