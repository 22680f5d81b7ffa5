import { appendFileSync, cpSync, existsSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { CRATE } from '../../shared/quic/compile.js';
import { needsHttp3 } from '../http3/needs-http3.ts';
import { scratchFolder } from '../support/scratch.ts';
import { run } from '../support/tools.ts';

needsHttp3();

const cargo = (...args) => run('cargo', args, { cwd: CRATE });

test('the crate is formatted', async () => {
  expect((await cargo('fmt', '--check')).stdout).toBe('');
});

test.each([[[]], [['--all-features', '--all-targets']]])(
  'clippy %j finds nothing',
  async (args) => {
    const { stderr } = await cargo(
      'clippy',
      '--locked',
      '--quiet',
      ...args,
      '--',
      '-D',
      'warnings',
    );
    expect(stderr).toBe('');
  },
);

test("the crate's unit and property tests pass", async () => {
  expect((await cargo('test', '--locked', '--quiet')).stdout).toMatch(/ok\. [1-9]\d* passed/);
});

/** Copies the crate without its build output, as in a fresh clone. */
function freshCrate() {
  const folder = scratchFolder();
  onTestFinished(folder.remove);

  const filter = (path) => !['build', 'target'].includes(basename(path));
  cpSync(CRATE, folder.path, { recursive: true, filter });

  return {
    file: folder.file,
    addon: folder.file('build/lintel-quic.node'),
    install: (env) =>
      run(process.execPath, [folder.file('install.js')], { env: { ...process.env, ...env } }),
  };
}

test('an install builds nothing while the source is the same', async () => {
  const { addon, install } = freshCrate();

  expect((await install()).stdout).toBe('');
  const { mtimeMs } = statSync(addon);

  await install({ PATH: '' });
  expect(statSync(addon).mtimeMs).toBe(mtimeMs);
});

test.each([
  ['without cargo', { PATH: '' }, 'cargo was not found'],
  ['that is told to skip it', { LINTEL_SKIP_HTTP3: '1' }, 'LINTEL_SKIP_HTTP3 is set'],
])('an install %s succeeds, and says why there is no HTTP/3', async (_, env, reason) => {
  const { addon, install } = freshCrate();

  expect((await install(env)).stdout).toContain(`without HTTP/3, as ${reason}`);
  expect(existsSync(addon)).toBe(false);
});

test('changed source is built again; if that fails, the install succeeds without the old addon', async () => {
  const { file, addon, install } = freshCrate();
  await install();
  appendFileSync(file('src/lib.rs'), 'this is not Rust');

  expect((await install()).stdout).toMatch(/Building.*LINTEL_SKIP_HTTP3=1.*as cargo failed/s);
  expect(existsSync(addon)).toBe(false);
});
