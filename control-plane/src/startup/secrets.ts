import { bearerToken } from '@lintel/shared/input/fields';
import { StartupError } from '@lintel/shared/input/startup-error';
import { encryptionKey, generateEncryptionKey } from '@lintel/shared/secrets/sealer';
import type { z } from 'zod';
import { newToken } from '../token.ts';
import type { DataFolder } from './data-folder.ts';

export interface Secrets {
  adminToken: string;
  edgeToken: string;
  encryptionKey: string;
}

/** Each secret that is not configured is made once and kept in the data folder. */
export function resolveSecrets(folder: DataFolder, configured: Partial<Secrets>): Secrets {
  const kept = (name: string, schema: z.ZodString, generate: () => string): string => {
    const { data, error } = schema.safeParse(folder.keep(name, generate));
    if (error) throw new StartupError(`${folder.pathOf(name)} ${error.issues[0]?.message}`);
    return data;
  };

  return {
    adminToken: configured.adminToken ?? kept('admin-token', bearerToken, () => newToken('admin')),
    edgeToken: configured.edgeToken ?? kept('edge-token', bearerToken, () => newToken('edge')),
    encryptionKey:
      configured.encryptionKey ?? kept('encryption-key', encryptionKey, generateEncryptionKey),
  };
}
