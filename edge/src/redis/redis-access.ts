import { createHmac, scryptSync } from 'node:crypto';
import { StartupError } from '@lintel/shared/input/startup-error';
import type { RedisSettings } from './redis-settings.ts';

/** All that a process needs to share Redis with the rest of its fleet. */
export interface RedisAccess {
  settings: RedisSettings;
  /** Seals what is stored. */
  key: string;
  /** Holds a digest of the key, so that edges with different keys never meet each other's values. */
  prefix: string;
}

/** The edge token can stand in for a key: whoever has it can ask for every private key anyway. */
export function redisAccess(
  settings: RedisSettings,
  encryptionKey: string | undefined,
  edgeToken: string | undefined,
): RedisAccess {
  const key =
    encryptionKey ??
    (edgeToken && scryptSync(edgeToken, 'lintel redis', 32, { N: 8192 }).toString('base64'));
  if (!key) {
    throw new StartupError('redis needs encryptionKey, to seal the private keys that it will hold');
  }

  const digest = createHmac('sha256', Buffer.from(key, 'base64')).update('prefix').digest('hex');
  return { settings, key, prefix: `${settings.keyPrefix}${digest.slice(0, 8)}:` };
}
