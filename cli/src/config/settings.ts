import { controlPlaneSettings } from '@lintel/control-plane/settings';
import { edgeSettings, redisSettings } from '@lintel/edge/settings';
import { logSettings } from '@lintel/shared/logging/logger';
import { encryptionKey } from '@lintel/shared/secrets/sealer';
import { z } from 'zod';

/** Everything that an operator can set. Variables, flags and their errors all derive from this. */
export const settingsSchema = z.strictObject({
  dataDir: z
    .string()
    .min(1)
    .default('./lintel-data')
    .describe('Where the control plane keeps its state'),
  encryptionKey: encryptionKey
    .optional()
    .describe('Seals private keys; default: made once, in dataDir/encryption-key'),
  log: logSettings.prefault({}),
  redis: redisSettings.optional().describe('The tier that edges share'),
  edge: edgeSettings.prefault({}),
  controlPlane: controlPlaneSettings.prefault({}),
});

export type Settings = z.output<typeof settingsSchema>;
