import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { beforeEach } from 'vitest';
import { findTool } from '../../scripts/test-tools.ts';

export { findTool };

export const run = promisify(execFile);

/**
 * Skips the enclosing tests if a program is missing. Returns whether all of the programs are
 * installed, so that the caller can guard a `beforeAll`.
 */
export function needs(...commands) {
  const missing = commands.filter((command) => !findTool(command));
  if (missing.length === 0) return true;

  skipBecause(
    `${missing.join(' and ')} not installed (npm run test:all or test:extended installs it)`,
  );
  return false;
}

/** Skips the enclosing tests and reports the reason. With CI=true they fail instead. */
export function skipBecause(reason) {
  beforeEach(({ skip }) => {
    if (process.env.CI === 'true') throw new Error(reason);
    skip(reason);
  });
}
