// Builds the HTTP/3 addon into build/. A failure does not fail the installation, because Lintel
// runs without the addon.

import { copyFileSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildId, CRATE, compile, hasCargo } from './compile.js';

const FOLDER = join(CRATE, 'build');
const ADDON = join(FOLDER, 'lintel-quic.node');
const ID_FILE = join(FOLDER, 'build-id');

try {
  install();
} catch (error) {
  reportSkipped(error instanceof Error ? error.message : `${error}`);
}

/** @returns {void} */
function install() {
  const id = buildId();
  if (existsSync(ADDON) && existsSync(ID_FILE) && readFileSync(ID_FILE, 'utf8') === id) return;

  // An addon that was built from other source would not match the TypeScript that calls it.
  rmSync(FOLDER, { recursive: true, force: true });

  if (process.env.LINTEL_SKIP_HTTP3) throw new Error('LINTEL_SKIP_HTTP3 is set');
  if (process.platform === 'win32') throw new Error('its addon does not run on Windows');
  if (!hasCargo()) throw new Error('cargo was not found');

  const addon = compile({
    onBuild: () =>
      console.log(
        'Building the HTTP/3 addon with cargo: a minute or two, once. LINTEL_SKIP_HTTP3=1 skips it.',
      ),
  });

  mkdirSync(FOLDER);
  copyFileSync(addon, ADDON);
  writeFileSync(ID_FILE, id);
}

/**
 * @param {string} reason
 * @returns {void}
 */
function reportSkipped(reason) {
  console.log(`Lintel is installed without HTTP/3, as ${reason}. Everything else works.`);
}
