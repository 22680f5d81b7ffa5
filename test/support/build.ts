import { execFileSync } from 'node:child_process';
import { buildAddons } from '../http3/addon.ts';

/** Process tests run what users run, which is the build in dist/. */
export default function build() {
  execFileSync(process.execPath, ['scripts/build.ts'], { stdio: 'inherit' });
  buildAddons();
}
