// `npm run docs`: rewrites the generated pages of the manual.

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { generatedDocs } from './settings-reference.ts';

for (const [name, text] of Object.entries(generatedDocs())) {
  writeFileSync(join(import.meta.dirname, '../docs', name), text);
}
