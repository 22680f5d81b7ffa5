import { execFileSync } from 'node:child_process';
import { buildAddons } from '../http3/addon.ts';

/** Tests of real processes run what users run: the build in dist/. */
export default function build() {
  execFileSync(process.execPath, ['scripts/build.ts'], { stdio: 'inherit' });
  buildAddons();
}
