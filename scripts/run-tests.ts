// `npm test`. Without arguments, it runs each workspace's unit tests through turbo, which caches
// them, and then the process tests. With arguments, it passes them to vitest and caches nothing.

import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { runTurbo } from './turbo.ts';

const args = process.argv.slice(2);
const passed =
  args.length > 0 ? runVitest(['--project=unit', '--project=processes', ...args]) : runAll();

process.exitCode = passed ? 0 : 1;

function runAll(): boolean {
  // One vitest already uses every core, so the workspaces run one after another.
  const unitPassed = runTurbo(['run', 'test', 'test:scripts', '--concurrency=1', '--continue']);
  const processesPassed = runVitest(['--project=processes']);

  if (!unitPassed) console.error('Unit tests failed. Their output is above the process tests.');
  return unitPassed && processesPassed;
}

function runVitest(options: string[]): boolean {
  const root = join(import.meta.dirname, '..');
  const command = [join(root, 'node_modules/.bin/vitest'), 'run', ...options];

  return spawnSync(process.execPath, command, { cwd: root, stdio: 'inherit' }).status === 0;
}
