import { controlPlaneSettings } from '@lintel/control-plane/settings';
import { edgeSettings, redisSettings } from '@lintel/edge/settings';
import { logSettings } from '@lintel/shared/logging/log-settings';
import { encryptionKey } from '@lintel/shared/secrets/cipher';
import { tracingSettings } from '@lintel/shared/tracing/tracing-settings';
import * as z from 'zod';
import { Shape } from './shape.ts';

/** Everything that an operator can set. Variables, flags and their errors all derive from this. */
const sections = z.strictObject({
  dataDir: z
    .string()
    .min(1)
    .default('./lintel-data')
    .describe('Where the control plane keeps its state'),
  encryptionKey: encryptionKey
    .optional()
    .describe('Encrypts private keys; default: generated once, in dataDir/encryption-key'),
  log: logSettings.prefault({}),
  tracing: tracingSettings.prefault({}),
  redis: redisSettings.optional().describe('The Redis server that edges share as a cache tier'),
  edge: edgeSettings.prefault({}),
  controlPlane: controlPlaneSettings.prefault({}),
});

export const settingsSchema = sections.refine(
  ({ edge }) => !edge.connectors || (edge.httpPort ?? edge.httpsPort) === undefined,
  {
    path: ['edge', 'connectors'],
    message: 'cannot be given beside edge.httpPort or edge.httpsPort',
  },
);

export type Settings = z.output<typeof settingsSchema>;

export const settingsShape: Shape = Shape.of(settingsSchema);
