// This is plain JavaScript, because it runs during installation on whichever Node the user has.

import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const CRATE = fileURLToPath(new URL('.', import.meta.url));

/** The cache is outside the package, so that it survives `npm ci` and every clone can use it. */
const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'lintel', 'quic');

/** @returns {boolean} */
export function hasCargo() {
  return spawnSync('cargo', ['--version'], { cwd: CRATE }).status === 0;
}

/**
 * Returns a hash of all inputs to the build.
 * @param {string} [feature]
 * @returns {string}
 */
export function buildId(feature = '') {
  const sources = readdirSync(join(CRATE, 'src'), { recursive: true, encoding: 'utf8' })
    .map((name) => join('src', name))
    .filter((name) => statSync(join(CRATE, name)).isFile());

  const hash = createHash('sha256').update(`${process.platform} ${process.arch} ${feature}`);
  for (const name of ['Cargo.toml', 'Cargo.lock', 'build.rs', ...sources.sort()]) {
    hash.update(`\0${name}\0`).update(readFileSync(join(CRATE, name)));
  }
  return hash.digest('hex').slice(0, 32);
}

/**
 * Returns the path of the addon in the cache, and builds it if necessary. Throws if cargo fails.
 * @param {{ feature?: string, onBuild?: () => void }} options
 * @returns {string}
 */
export function compile({ feature = '', onBuild }) {
  const addon = join(CACHE, `${buildId(feature)}.node`);
  if (existsSync(addon)) return addon;

  onBuild?.();
  mkdirSync(CACHE, { recursive: true });

  // Other clones share the target folder, so the output is written to a path unique to this
  // process.
  const partial = `${addon}.${process.pid}`;
  const options = ['--release', '--locked', '--quiet', '--lib', `--features=${feature}`];
  const { status } = spawnSync(
    'cargo',
    ['rustc', ...options, '--target-dir', join(CACHE, 'target'), '--', `--emit=link=${partial}`],
    { cwd: CRATE, stdio: ['ignore', 'inherit', 'inherit'] },
  );
  if (status !== 0) throw new Error('cargo failed');

  renameSync(partial, addon);
  return addon;
}
