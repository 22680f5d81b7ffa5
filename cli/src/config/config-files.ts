import { existsSync, readdirSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';

export const DEFAULT_CONFIG_FILE = 'lintel.yaml';

/** The file that was named, or else lintel.yaml if it is here; then those in conf.d/ beside it. */
export function configFiles(named: string | undefined): string[] {
  const file = named ?? (existsSync(DEFAULT_CONFIG_FILE) ? DEFAULT_CONFIG_FILE : undefined);
  if (file === undefined) return [];

  const folder = join(dirname(file), 'conf.d');
  const names = statSync(folder, { throwIfNoEntry: false })?.isDirectory()
    ? readdirSync(folder)
    : [];

  // Not an editor's backup, nor the dot-files of a mounted ConfigMap.
  const parts = names.filter((name) => /^[^.].*\.(?:ya?ml|json)$/i.test(name)).sort();
  return [file, ...parts.map((name) => join(folder, name))];
}
