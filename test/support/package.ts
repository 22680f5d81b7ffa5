import { cpSync, existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { ROOT } from './lintel.ts';
import { run } from './tools.ts';

/** The environment of a user's shell. No npm script is running, so `node` is the system's Node. */
export const USER_ENV = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(npm_|NODE_ENV$|VITEST)/.test(name)),
  ),
  PATH: process.env.PATH.split(delimiter)
    .filter((folder) => !folder.includes('node_modules'))
    .join(delimiter),
};

export const runAsUser = (cwd, command, ...args) =>
  run(command, args, { cwd, env: USER_ENV, maxBuffer: 1 << 26 });

/** Creates a git repository at `path` from the working tree, including uncommitted changes. */
export async function copyAsRepository(path) {
  const git = (cwd, line) => runAsUser(cwd, 'git', ...line.split(' '));

  const { stdout } = await git(ROOT, 'ls-files -z --cached --others --exclude-standard');
  for (const file of stdout.split('\0').filter((name) => name && existsSync(join(ROOT, name)))) {
    cpSync(join(ROOT, file), join(path, file));
  }

  await git(path, 'init --quiet');
  await git(path, 'add .');
  await git(path, '-c user.name=test -c user.email=test@lintel.invalid commit --quiet -m Copy');
}

/** Creates an empty project at `path`, and installs the package `source` into it. */
export async function installInto(path, source) {
  mkdirSync(path);
  writeFileSync(join(path, 'package.json'), '{ "private": true, "type": "module" }');
  await runAsUser(path, 'npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', source);
}
