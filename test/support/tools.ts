import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { beforeEach } from 'vitest';
import { findTool } from '../../scripts/test-tools.ts';

export { findTool };

export const run = promisify(execFile);

/**
 * Skips the enclosing tests, with the reason, if a program is missing; with CI=true they fail.
 * Returns whether all are there, for guarding a `beforeAll`.
 */
export function needs(...commands) {
  const missing = commands.filter((command) => !findTool(command));
  if (missing.length === 0) return true;

  const reason = `${missing.join(' and ')} not installed (npm run test:all installs it)`;
  beforeEach(({ skip }) => {
    if (process.env.CI === 'true') throw new Error(reason);
    skip(reason);
  });
  return false;
}
