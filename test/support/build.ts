import { execFileSync } from 'node:child_process';

/** Tests of real processes run what users run: the build in dist/. */
export default function build() {
  execFileSync(process.execPath, ['scripts/build.ts'], { stdio: 'inherit' });
}
