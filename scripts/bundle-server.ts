// The esbuild options that the command's bundle and the worker's bundle share.

import { copyFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { build, type Plugin } from 'esbuild';
import manifest from '../package.json' with { type: 'json' };

const ROOT = join(import.meta.dirname, '..');

/**
 * An `import` of node:http reads all of its exports, and reading `WebSocket` loads Node's own copy
 * of undici. Using the module as an object saves each process about 50 ms at start-up.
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

/**
 * Replaces `outdir` with one module for each entry point. Code that they share or load on demand
 * goes in `chunks/`. All paths are relative to the repository's root.
 */
export async function bundleServer(
  outdir: string,
  entryPoints: Record<string, string>,
): Promise<void> {
  rmSync(join(ROOT, outdir), { recursive: true, force: true });

  await build({
    absWorkingDir: ROOT,
    entryPoints,
    outdir,
    chunkNames: 'chunks/[name]-[hash]',
    bundle: true,
    splitting: true,
    conditions: ['lintel-source', 'module'],
    // Dependencies stay external, so that updating one needs no rebuild. zod is the exception,
    // because its hundred modules are slow to load one by one. Import it as `* as z`: its `z`
    // export pulls in every locale.
    external: Object.keys(manifest.dependencies).filter((name) => name !== 'zod'),
    plugins: [httpAsObject],
    platform: 'node',
    format: 'esm',
    target: 'esnext',
    logLevel: 'warning',
  });

  const licence = new URL('LICENSE', import.meta.resolve('zod'));
  copyFileSync(licence, join(ROOT, outdir, 'chunks/zod.LICENSE'));
}
