// Bundles the dashboard and the customer's set-up page for the browser. The control plane's server
// code is part of the command's bundle: see cli/build.ts.

import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';

const outdir = join(import.meta.dirname, 'dist');
rmSync(outdir, { recursive: true, force: true });

await build({
  absWorkingDir: join(import.meta.dirname, 'dashboard'),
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
  outdir,
  loader: { '.html': 'copy', '.svg': 'copy' },
  bundle: true,
  minify: true,
  format: 'esm',
  target: 'es2024',
  logLevel: 'warning',
});
