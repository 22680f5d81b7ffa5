import { existsSync, readdirSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';

export const DEFAULT_CONFIG_FILE = 'lintel.yaml';

/** Returns the named file, or lintel.yaml if it exists, followed by the files in its conf.d/. */
export function configFiles(named: string | undefined): string[] {
  const file = named ?? (existsSync(DEFAULT_CONFIG_FILE) ? DEFAULT_CONFIG_FILE : undefined);
  if (file === undefined) return [];

  const folder = join(dirname(file), 'conf.d');
  const names = statSync(folder, { throwIfNoEntry: false })?.isDirectory()
    ? readdirSync(folder)
    : [];

  // The pattern skips editors' backups, and the dot-files of a mounted ConfigMap.
  const parts = names.filter((name) => /^[^.].*\.(?:ya?ml|json)$/i.test(name)).sort();
  return [file, ...parts.map((name) => join(folder, name))];
}
