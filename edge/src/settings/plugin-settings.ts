import { secret } from '@lintel/shared/input/fields';
import { compilePathGlob, patternText } from '@lintel/shared/site/patterns';
import * as z from 'zod';

export const pluginSettings = z.strictObject({
  module: z.string().min(1).describe("A file's path or a package's name"),
  name: z
    .string()
    .regex(/^[\w-]+$/, 'may contain letters, digits, _ and -')
    .optional()
    .describe("Its name in routes and logs; default: the module's file name"),
  paths: z
    .array(patternText(compilePathGlob).startsWith('/', 'must start with /'))
    .optional()
    .describe('Path prefixes or globs that its filter runs for; default: all'),
  params: secret(z.record(z.string(), z.unknown()))
    .optional()
    .describe('Parameters that are passed to the plugin'),
});

export type PluginSettings = z.output<typeof pluginSettings>;
