import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { StartupError } from './startup-error.ts';

/** Finds a module that the operator names, by path or as a package, from the working folder. */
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
