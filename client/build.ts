// Bundles the client into one module. Applications run it on their own Node, which may be 20.

import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';

rmSync(join(import.meta.dirname, 'dist'), { recursive: true, force: true });

await build({
  absWorkingDir: import.meta.dirname,
  entryPoints: ['src/index.ts'],
  outdir: 'dist',
  bundle: true,
  packages: 'external',
  platform: 'node',
  format: 'esm',
  target: 'node20',
  logLevel: 'warning',
});
