import { createHmac, scryptSync } from 'node:crypto';
import { StartupError } from '@lintel/shared/input/startup-error';
import type { RedisSettings } from './redis-settings.ts';

/** What a process needs in order to share Redis with the rest of its fleet. */
export interface RedisAccess {
  settings: RedisSettings;
  /** The key that encrypts stored values. */
  key: string;
  /**
   * Includes a digest of the key, so that edges with different keys never read each other's values.
   */
  prefix: string;
}

/**
 * Without an encryption key, one is derived from the edge token. That is safe, because anyone with
 * the token can already request every private key.
 */
export function redisAccess(
  settings: RedisSettings,
  encryptionKey: string | undefined,
  edgeToken: string | undefined,
): RedisAccess {
  const key =
    encryptionKey ??
    (edgeToken && scryptSync(edgeToken, 'lintel redis', 32, { N: 8192 }).toString('base64'));
  if (!key) {
    throw new StartupError(
      'redis needs encryptionKey, to encrypt the private keys that it will store',
    );
  }

  const digest = createHmac('sha256', Buffer.from(key, 'base64')).update('prefix').digest('hex');
  return { settings, key, prefix: `${settings.keyPrefix}${digest.slice(0, 8)}:` };
}
