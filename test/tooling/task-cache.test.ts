// These tests compare turbo's task hashes before and after a change, in a copy of the repository.
// A task whose hash stays the same is a cache hit.

import { cpSync, globSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, delimiter, join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { importsOf } from '../../scripts/folder-rules.ts';
import { ROOT } from '../support/lintel.ts';
import { scratchFolder } from '../support/scratch.ts';
import { run } from '../support/tools.ts';

const WORKSPACES = ['shared', 'edge', 'control-plane', 'client', 'cli'];
const NOT_COPIED = ['node_modules', 'dist', 'target', '.turbo'];

const tasksOf = (...names) =>
  names.flatMap((name) => ['build', 'typecheck', 'test'].map((task) => `${name}#${task}`));
const ROOT_TASKS = ['//#typecheck', '//#test:scripts'];
const ALL_TASKS = [...tasksOf(...WORKSPACES), ...ROOT_TASKS];
const TEST_TASKS = ALL_TASKS.filter((id) => id.includes('#test'));

const copy = scratchFolder();
let before;
afterAll(copy.remove);

beforeAll(async () => {
  const filter = (path) => !NOT_COPIED.includes(basename(path));
  const folders = [...WORKSPACES, 'docs', 'scripts', 'test'];

  for (const name of [...folders, ...globSync('*.{json,ts}', { cwd: ROOT })]) {
    cpSync(join(ROOT, name), copy.file(name), { recursive: true, filter });
  }
  before = await plan();
});

/** Returns turbo's description of each task, keyed by an id such as `edge#build`. */
async function plan(env = {}) {
  const tasks = ['build', 'typecheck', 'test', 'test:scripts'];
  const { stdout } = await run(
    process.execPath,
    [join(ROOT, 'scripts/turbo.ts'), 'run', ...tasks, '--dry=json', `--cwd=${copy.path}`],
    { env: { ...process.env, CI: '', ...env }, maxBuffer: 1 << 26 },
  );

  return Object.fromEntries(
    JSON.parse(stdout).tasks.map((task) => [task.taskId.replace('@lintel/', ''), task]),
  );
}

async function expectMisses(expected, env) {
  const after = await plan(env);
  const misses = ALL_TASKS.filter((id) => after[id].hash !== before[id].hash);

  expect(misses.sort()).toEqual(expected.toSorted());
}

test.each([
  ['docs/architecture.md', []],
  ['cli/src/main.ts', [...tasksOf('cli'), ...ROOT_TASKS]],
  ['client/src/index.ts', [...tasksOf('client', 'cli'), ...ROOT_TASKS]],
  ['edge/src/worker.ts', [...tasksOf('edge', 'cli'), ...ROOT_TASKS]],
  ['shared/src/index.ts', [...tasksOf('shared', 'edge', 'control-plane', 'cli'), ...ROOT_TASKS]],
  ['client/src/verify-webhook.test.ts', ['client#test']],
  ['control-plane/dashboard/main.tsx', ['control-plane#build', 'control-plane#typecheck']],
  ['scripts/bundle-server.ts', ['edge#build', 'cli#build', ...ROOT_TASKS]],
  ['docs/settings.md', ['//#test:scripts']],
  ['vitest.config.ts', TEST_TASKS],
  ['tsconfig.base.json', ALL_TASKS],
  ['package.json', ALL_TASKS],
  ['package-lock.json', ALL_TASKS],
])('a change to %s reruns only the tasks that depend on it', async (path, expected) => {
  const text = readFileSync(copy.file(path), 'utf8');
  onTestFinished(() => writeFileSync(copy.file(path), text));
  writeFileSync(copy.file(path), `${text}\n`);

  await expectMisses(expected);
});

test.each([
  ['CI', 'true'],
  ['PROPERTY_SEED', '-1'],
])('setting %s reruns the tests', (name, value) => expectMisses(TEST_TASKS, { [name]: value }));

test('installing a program that tests need reruns them', async () => {
  mkdirSync(copy.file('programs'));
  writeFileSync(copy.file('programs/initdb'), '');

  await expectMisses(TEST_TASKS, { PATH: copy.file('programs') + delimiter + process.env.PATH });
});

test.each(WORKSPACES)('every file that the unit tests of %s import or read is an input', (name) => {
  const inputs = Object.keys(before[`${name}#test`].inputs).map((path) => join(name, path));
  const used = new Set(globSync(`${name}/src/**/*.test.ts`, { cwd: copy.path }));

  // Iterating a Set also visits the entries that are added during the loop.
  for (const path of used) {
    const source = readFileSync(copy.file(path), 'utf8');
    if (!path.endsWith('.ts')) continue;

    // A file that is read through `new URL('../…', import.meta.url)` counts as an import.
    for (const { to } of importsOf(path, source.replaceAll('new URL(', 'import('))) used.add(to);
  }

  expect(used.size).toBeGreaterThan(0);
  expect([...used].filter((path) => path !== 'package.json' && !inputs.includes(path))).toEqual([]);
});
