import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { clientSource } from './client/generate.ts';

for (const [path, text] of Object.entries(await clientSource())) {
  writeFileSync(join(import.meta.dirname, '..', path), text);
}
