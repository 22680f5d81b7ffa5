// Installs the missing programs that a suite needs. The argument is `all`, `extended` or `bench`.

import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { BUILT_TOOLS, findTool, type Suite, TEST_TOOLS } from './test-tools.ts';

const suite = process.argv[2] as Suite;
const needed = TEST_TOOLS.filter((tool) => tool.suites.includes(suite));

for (const { goModule } of needed) {
  if (goModule && findTool('go')) buildWithGo(goModule);
}

const missing = needed.filter((tool) => !findTool(tool.command));
const onlyFromGo = missing.find((tool) => tool.debianPackages.length === 0);
if (onlyFromGo) {
  console.error(`Debian has no ${onlyFromGo.command}: install it, or a Go that can build it.`);
  process.exit(1);
}
if (missing.length > 0) installFromDebian(missing.flatMap((tool) => tool.debianPackages));

/** Go's cache makes this quick when nothing has changed. */
function buildWithGo(module: string): void {
  console.log(`Building with Go: ${module}`);
  const { status } = spawnSync('go', ['install', 'tool'], {
    cwd: join(import.meta.dirname, '../test/tools', module),
    env: { ...process.env, GOBIN: BUILT_TOOLS },
    stdio: 'inherit',
  });

  if (status !== 0) console.log(`Could not build ${module}; Debian's will be used, if it has one.`);
}

function installFromDebian(packages: string[]): void {
  if (!findTool('apt-get')) {
    console.error(`Missing, and there is no apt-get to install them with: ${packages.join(', ')}`);
    process.exit(1);
  }

  console.log(`Installing from Debian: ${packages.join(', ')}`);
  runAsRoot('apt-get update -qq');
  // Debian starts a server when it installs one. RUNLEVEL=1 prevents that; tests start their own.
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
