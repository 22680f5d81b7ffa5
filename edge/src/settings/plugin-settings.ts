import { secret } from '@lintel/shared/input/fields';
import { compilePathGlob, patternText } from '@lintel/shared/site/patterns';
import * as z from 'zod';

export const pluginSettings = z.strictObject({
  module: z.string().min(1).describe("A file's path or a package's name"),
  name: z
    .string()
    .regex(/^[\w-]+$/, 'may hold letters, digits, _ and -')
    .optional()
    .describe("For routes and logs; default: the module's"),
  paths: z
    .array(patternText(compilePathGlob).startsWith('/', 'must start with /'))
    .optional()
    .describe('Prefixes or globs that its filter sees; default: all'),
  params: secret(z.record(z.string(), z.unknown())).optional().describe('Passed to it'),
});

export type PluginSettings = z.output<typeof pluginSettings>;
