// Runs turbo with the environment that this repository needs. `npm run turbo -- …` calls this file.

import { spawnSync } from 'node:child_process';
import { realpathSync, statSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { findTool, TEST_TOOLS } from './test-tools.ts';

const ROOT = join(import.meta.dirname, '..');
const BIN = join(ROOT, 'node_modules/.bin');

/** Returns whether turbo succeeded. */
export function runTurbo(args: string[]): boolean {
  const { status, error } = spawnSync(process.execPath, [join(BIN, 'turbo'), ...args], {
    cwd: ROOT,
    stdio: 'inherit',
    env: {
      ...process.env,
      PATH: [BIN, process.env.PATH].join(delimiter),
      TURBO_TELEMETRY_DISABLED: '1',
      TEST_PROGRAMS: describeTestPrograms(),
    },
  });

  if (error) throw error;
  return status === 0;
}

/**
 * A test is skipped when a program that it needs is missing, and turbo cannot hash files outside
 * the repository. It hashes this text instead, so installing, upgrading or removing a program makes
 * the tests run again.
 */
function describeTestPrograms(): string {
  const programs = TEST_TOOLS.filter(({ suites }) => suites.includes('all'))
    .flatMap(({ command }) => findTool(command) ?? [])
    .map((path) => `${realpathSync(path)} ${statSync(path).size}`);

  return [`node ${process.version}`, ...programs].join(', ');
}

if (import.meta.main) process.exitCode = runTurbo(process.argv.slice(2)) ? 0 : 1;
