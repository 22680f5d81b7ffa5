// Builds dist/: Node will not strip types inside node_modules, and workspaces are not published.

import { execFileSync } from 'node:child_process';
import { copyFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { build, type Plugin } from 'esbuild';
import manifest from '../package.json' with { type: 'json' };

/**
 * An `import` of node:http reads all of its exports, and `WebSocket` among them loads Node's own
 * copy of undici. Taking the module as an object spares each process about 50 ms.
 */
const httpAsObject: Plugin = {
  name: 'http-as-object',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^node:http$/ }, ({ path }) => ({ path, namespace: 'builtin' }));
    onLoad({ filter: /./, namespace: 'builtin' }, ({ path }) => ({
      contents: `module.exports = process.getBuiltinModule('${path}');`,
    }));
  },
};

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
  // Dependencies stay apart, so that updating one takes effect. Not zod, whose hundred modules are
  // slow to load one by one. Import it as `* as z`: its `z` export brings all its locales along.
  external: Object.keys(manifest.dependencies).filter((name) => name !== 'zod'),
  plugins: [httpAsObject],
  platform: 'node',
  format: 'esm',
  target: 'esnext',
  logLevel: 'warning',
});
copyFileSync(new URL('LICENSE', import.meta.resolve('zod')), join(root, 'dist/chunks/zod.LICENSE'));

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
