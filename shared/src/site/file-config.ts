import * as z from 'zod';

export const folder = z
  .string()
  .max(1024)
  .regex(/^\/\P{Cc}*$/u, 'must be an absolute path');

const fileName = z
  .string()
  .max(255)
  .regex(/^[^./\p{Cc}][^/\p{Cc}]*$/u, 'must be a file name, without / or a leading dot');

const candidate = z
  .string()
  .max(1024)
  .regex(/^(?:\/|\$path)/, 'must start with / or $path')
  .regex(/^(?:\$path|[^$?\p{Cc}])*$/u, 'must have no query, and no variable but $path');

/** How a request's path maps to a file, for both `files` and `fastcgi`. */
export const documentRootConfig = z.strictObject({
  root: folder.describe('The document root, a folder that exists on every edge'),
  index: z
    .union([fileName, z.array(fileName).max(16)])
    .optional()
    .describe('The index files to serve for a folder, in order of preference'),
  tryFiles: z
    .array(candidate)
    .min(1)
    .max(16)
    .optional()
    .describe(
      "Paths to try in order; the first that exists is served, and $path is the request's path",
    ),
  followSymlinks: z
    .boolean()
    .optional()
    .describe('Allow symbolic links that point outside the root'),
  precompressed: z
    .boolean()
    .optional()
    .describe('Serve a .zst, .br or .gz file that lies beside the requested one; default true'),
});

export const filesConfig = documentRootConfig.extend({
  listing: z.boolean().optional().describe('List a folder that has no index file'),
});

export type DocumentRootConfig = z.output<typeof documentRootConfig>;
export type FilesConfig = z.output<typeof filesConfig>;
