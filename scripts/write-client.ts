// `npm run generate`: rewrites client/src/generated/.

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { generateClient } from './client/generate.ts';

for (const [path, text] of Object.entries(await generateClient())) {
  writeFileSync(join(import.meta.dirname, '..', path), text);
}
