// Installs the programs that a suite needs and this machine lacks: `all`, `extended` or `bench`.

import { spawnSync } from 'node:child_process';
import { findTool, type Suite, TEST_TOOLS } from './test-tools.ts';

const suite = process.argv[2] as Suite;
const missing = TEST_TOOLS.filter((tool) => tool.suites.includes(suite) && !findTool(tool.command));

if (missing.length > 0) installFromDebian(missing.flatMap((tool) => tool.debianPackages));

function installFromDebian(packages: string[]): void {
  if (!findTool('apt-get')) {
    console.error(`Missing, and there is no apt-get to install them with: ${packages.join(', ')}`);
    process.exit(1);
  }

  console.log(`Installing from Debian: ${packages.join(', ')}`);
  runAsRoot('apt-get update -qq');
  // Debian starts a server as it installs it. RUNLEVEL=1 asks it not to: tests start their own.
  runAsRoot(
    `env DEBIAN_FRONTEND=noninteractive RUNLEVEL=1 apt-get install -qq -y --no-install-recommends ${packages.join(' ')}`,
  );
}

function runAsRoot(line: string): void {
  const [command = '', ...args] = (process.getuid?.() === 0 ? line : `sudo ${line}`).split(' ');
  const { status } = spawnSync(command, args, { stdio: ['inherit', 'ignore', 'inherit'] });

  if (status !== 0) {
    console.error(`Failed: ${line}`);
    process.exit(1);
  }
}
