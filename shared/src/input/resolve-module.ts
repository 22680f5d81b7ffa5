import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { StartupError } from './startup-error.ts';

/** Resolves a path or a package name from the operator's config, relative to the working folder. */
export function resolveModule(specifier: string, setting: string): string {
  try {
    return createRequire(resolve('lintel.yaml')).resolve(specifier);
  } catch (cause) {
    throw new StartupError(
      `${setting}: the module ${specifier} cannot be found from ${process.cwd()}`,
      { cause },
    );
  }
}
