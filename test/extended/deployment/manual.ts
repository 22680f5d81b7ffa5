import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../../support/lintel.ts';

/** Returns the code block of docs/deployment.md that contains `words`. */
export function exampleWith(words) {
  const page = readFileSync(join(ROOT, 'docs/deployment.md'), 'utf8');
  const blocks = [...page.matchAll(/^```\w+\n(.*?)^```/gms)].map(([, code]) => code);
  const example = blocks.find((code) => code.includes(words));

  if (!example) throw new Error(`No example in docs/deployment.md contains ${words}`);
  return example;
}
