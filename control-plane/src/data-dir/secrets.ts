import { bearerToken } from '@lintel/shared/input/fields';
import { StartupError } from '@lintel/shared/input/startup-error';
import { encryptionKey, generateEncryptionKey } from '@lintel/shared/secrets/cipher';
import type * as z from 'zod';
import { newToken } from '../token.ts';
import type { DataFolder } from './data-folder.ts';

export const KEY_FILE = 'encryption-key';

export interface Secrets {
  adminToken: string;
  edgeToken: string;
  encryptionKey: string;
}

/** Each secret that is not configured is generated once and stored in the data folder. */
export function resolveSecrets(folder: DataFolder, configured: Partial<Secrets>): Secrets {
  const token = (name: string, role: 'admin' | 'edge'): string =>
    readOrCreateSecret(folder, name, bearerToken, () => newToken(role));

  return {
    adminToken: configured.adminToken ?? token('admin-token', 'admin'),
    edgeToken: configured.edgeToken ?? token('edge-token', 'edge'),
    encryptionKey: configured.encryptionKey ?? readOrCreateKey(folder),
  };
}

export function readOrCreateKey(folder: DataFolder): string {
  return readOrCreateSecret(folder, KEY_FILE, encryptionKey, generateEncryptionKey);
}

/**
 * Throws unless every secret is configured. Replicas share no folder, so each would generate
 * different secrets.
 */
export function requireSecrets({
  adminToken,
  edgeToken,
  encryptionKey,
}: Partial<Secrets>): Secrets {
  if (adminToken && edgeToken && encryptionKey) return { adminToken, edgeToken, encryptionKey };

  const missing = [
    !encryptionKey && 'encryptionKey',
    !adminToken && 'controlPlane.adminToken',
    !edgeToken && 'controlPlane.edgeToken',
  ].filter(Boolean);

  throw new StartupError(
    `with controlPlane.database, set ${missing.join(' and ')}, the same on every replica (make a secret with: openssl rand -base64 32)`,
  );
}

function readOrCreateSecret(
  folder: DataFolder,
  name: string,
  schema: z.ZodString,
  generate: () => string,
): string {
  const { data, error } = schema.safeParse(folder.readOrCreate(name, generate));
  if (error) throw new StartupError(`${folder.pathOf(name)} ${error.issues[0]?.message}`);
  return data;
}
