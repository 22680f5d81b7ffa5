import { chmodSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { onTestFinished } from 'vitest';
import { scratchFolder } from './scratch.ts';

/** Creates a folder for the current test. `files` maps a path to its content, or to `{ link }`. */
export function folderWith(files) {
  const folder = scratchFolder();
  onTestFinished(folder.remove);
  chmodSync(folder.path, 0o755);

  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(folder.file(name)), { recursive: true });
    if (typeof content.link === 'string') symlinkSync(content.link, folder.file(name));
    else writeFileSync(folder.file(name), content);
  }
  return folder;
}
