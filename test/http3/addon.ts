import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { CRATE, compile, hasCargo } from '../../shared/quic/compile.js';

export const SHIPPED_ADDON = join(CRATE, 'build/lintel-quic.node');
export const HAS_HTTP3 = existsSync(SHIPPED_ADDON) && hasCargo();

const CLIENT = {
  feature: 'test-client',
  onBuild: () => console.log("Building the tests' HTTP/3 client"),
};

/** Rebuilds Lintel's addon if its source changed, and builds the variant that acts as a client. */
export function buildAddons() {
  execFileSync(process.execPath, [join(CRATE, 'install.js')], { stdio: 'inherit' });
  if (existsSync(SHIPPED_ADDON) && hasCargo()) compile(CLIENT);
}

let clientAddon;

export function loadClientAddon() {
  clientAddon ??= createRequire(import.meta.url)(compile(CLIENT));
  return clientAddon;
}
