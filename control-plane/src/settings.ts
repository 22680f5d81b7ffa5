import { bearerToken, port } from '@lintel/shared/input/fields';
import { z } from 'zod';

export const controlPlaneSettings = z.strictObject({
  host: z.string().min(1).default('127.0.0.1').describe('The address that the API listens on'),
  port: port.default(8090).describe('The port of the API, /healthz and /readyz'),
  adminToken: bearerToken
    .optional()
    .describe('Opens the admin API; default: made once, in dataDir/admin-token'),
  edgeToken: bearerToken
    .optional()
    .describe('Opens the routes that edges call; default: made once, in dataDir/edge-token'),
  issuers: z
    .array(z.strictObject({ type: z.literal('local') }))
    .min(1)
    .default([{ type: 'local' }])
    .describe('Where certificates come from, tried in order'),
});

export type ControlPlaneSettings = z.output<typeof controlPlaneSettings>;
