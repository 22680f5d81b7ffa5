// Builds every workspace with turbo, and assembles their outputs into dist/, which is what users
// run. A build is needed because Node does not strip types inside node_modules, and because the
// workspaces are not published.

import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { runTurbo } from './turbo.ts';

const ROOT = join(import.meta.dirname, '..');

/** Where each workspace's output goes. Chunks are named by content, so they can share a folder. */
const DESTINATIONS: Record<string, string> = {
  'shared/dist': 'dist/types',
  'edge/dist': 'dist',
  'cli/dist': 'dist',
  'control-plane/dist': 'dist/dashboard',
  'client/dist/index.js': 'dist/client.js',
  'client/dist/types': 'dist/types/client',
};

// On a cache hit, turbo restores an output on top of whatever an earlier build left there.
for (const output of Object.keys(DESTINATIONS)) remove(output);
if (!runTurbo(['run', 'build', ...process.argv.slice(2)])) process.exit(1);

remove('dist');
for (const [output, destination] of Object.entries(DESTINATIONS)) {
  cpSync(join(ROOT, output), join(ROOT, destination), { recursive: true });
}

function remove(path: string): void {
  rmSync(join(ROOT, path), { recursive: true, force: true });
}
