import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Lintel } from '../support/lintel.ts';
import { says, startOrigin } from '../support/origin.ts';
import { copyAsRepository, installInto, runAsUser, USER_ENV } from '../support/package.ts';
import { Program } from '../support/program.ts';
import { scratchFolder } from '../support/scratch.ts';

const ANY_PORTS = [
  '--http-port',
  '0',
  '--https-port',
  '0',
  '--api-port',
  '0',
  '--internal-port',
  '0',
];

const folder = scratchFolder();
const clone = folder.file('clone');
afterAll(folder.remove);

beforeAll(async () => {
  await copyAsRepository(clone);
  await runAsUser(clone, 'npm', 'ci', '--no-audit', '--no-fund', '--prefer-offline');
});

async function doMainJob(cwd, command, ...args) {
  const program = new Program(command, [...args, ...ANY_PORTS], { cwd, env: USER_ENV });
  const lintel = await Lintel.attach(program, { dataDir: join(cwd, 'lintel-data') });
  await lintel.addDomain({
    name: 'shop.localhost',
    origin: (await startOrigin(says('the shop'))).url,
  });

  const url = `https://shop.localhost:${lintel.httpsPort}/`;
  expect((await runAsUser(cwd, 'curl', '-sS', '--cacert', 'lintel-data/ca.pem', url)).stdout).toBe(
    'the shop',
  );
  return lintel;
}

test('in a fresh clone, npm start does the main job and stops on SIGTERM', async () => {
  await (await doMainJob(clone, 'npm', 'start', '--')).stop();
});

test("the launcher runs on the machine's own Node, and kill -9 takes the whole server down", async () => {
  mkdirSync(folder.file('elsewhere'));
  const lintel = await doMainJob(
    folder.file('elsewhere'),
    'node',
    join(clone, 'bin/lintel.js'),
    'start',
  );
  await lintel.program.stop('SIGKILL');

  await expect(lintel.internal('/healthz')).rejects.toThrow();
});

test.each([
  [
    'a tarball',
    async () =>
      join(
        clone,
        (await runAsUser(clone, 'npm', 'pack', '--silent')).stdout.trim().split('\n').at(-1),
      ),
  ],
  ['a git URL', () => `git+file://${clone}`],
])(
  'installed from %s, the command does the main job and the library loads',
  async (name, source) => {
    const project = folder.file(name);
    await installInto(project, await source());
    await (await doMainJob(project, 'node_modules/.bin/lintel', 'start')).stop();

    const script = "console.log(typeof (await import('lintel')).createPipeline)";
    expect(
      (await runAsUser(project, process.execPath, '--input-type=module', '-e', script)).stdout,
    ).toBe('function\n');
  },
);
