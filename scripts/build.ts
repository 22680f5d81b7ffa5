// Builds dist/: Node will not strip types inside node_modules, and workspaces are not published.

import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import manifest from '../package.json' with { type: 'json' };

const root = join(import.meta.dirname, '..');
rmSync(join(root, 'dist'), { recursive: true, force: true });

await build({
  absWorkingDir: root,
  entryPoints: {
    cli: 'cli/src/main.ts',
    worker: 'edge/src/worker.ts',
    index: 'shared/src/index.ts',
  },
  outdir: 'dist',
  chunkNames: 'chunks/[name]-[hash]',
  bundle: true,
  splitting: true,
  // Only Lintel's own workspaces are bundled.
  external: Object.keys(manifest.dependencies),
  platform: 'node',
  format: 'esm',
  target: 'esnext',
  logLevel: 'warning',
});

execFileSync(join(root, 'node_modules/.bin/tsc'), ['-p', 'shared/tsconfig.types.json'], {
  cwd: root,
  stdio: 'inherit',
});
