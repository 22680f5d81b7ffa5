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
    client: 'shared/src/client/index.ts',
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

await build({
  absWorkingDir: join(root, 'control-plane/dashboard'),
  entryPoints: [
    { in: 'index.html', out: 'index' },
    { in: 'main.tsx', out: 'dashboard' },
    { in: 'styles/dashboard.css', out: 'dashboard' },
    { in: 'icon.svg', out: 'icon' },
    { in: 'setup/index.html', out: 'setup/index' },
    { in: 'setup/main.tsx', out: 'setup/setup' },
    { in: 'styles/setup.css', out: 'setup/setup' },
    { in: 'setup/icon.svg', out: 'setup/icon' },
  ],
  outdir: join(root, 'dist/dashboard'),
  loader: { '.html': 'copy', '.svg': 'copy' },
  bundle: true,
  minify: true,
  format: 'esm',
  target: 'es2024',
  logLevel: 'warning',
});

execFileSync(join(root, 'node_modules/.bin/tsc'), ['-p', 'shared/tsconfig.types.json'], {
  cwd: root,
  stdio: 'inherit',
});
