import { globSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/lintel.ts';
import { scratchFolder } from '../support/scratch.ts';
import { run } from '../support/tools.ts';

const TYPES = join(ROOT, 'dist/types/client');
const DOCUMENTED = /\/\*\*((?:(?!\*\/).)*)\*\/\nexport (?:declare )?\w+ (\w+)/gs;

const read = (file) => readFileSync(join(TYPES, file), 'utf8');

const exported = [...read('index.d.ts').matchAll(/^export (?:type )?\{(.*?)\}/gms)].flatMap(
  ([, names]) => names.match(/\b(?!type\b)\w+/g),
);

/** The code of each declaration's `@example`, keyed by the declaration's name. */
const examples = new Map(
  globSync('**/*.d.ts', { cwd: TYPES })
    .flatMap((file) => [...read(file).matchAll(DOCUMENTED)])
    .map(([, comment, name]) => {
      const text = comment.replace(/^ \* ?/gm, '');
      return [name, /@example\n```ts\n(.*)```/s.exec(text)?.[1]];
    }),
);

test('every export has an example that uses it', () => {
  const isUsed = (name) => new RegExp(`\\b${name}\\b`).test(examples.get(name) ?? '');

  expect(exported).toEqual(expect.arrayContaining(['createClient', 'LintelClient', 'Domain']));
  expect(exported.filter((name) => !isUsed(name))).toEqual([]);
});

test('every example type-checks', async () => {
  using folder = scratchFolder();
  const client = JSON.stringify(join(TYPES, 'index.js'));
  const sources = {
    'globals.d.ts': `declare const lintel: import(${client}).LintelClient;`,
    ...Object.fromEntries(
      exported.map((name) => [
        `${name}.mts`,
        `import { ${exported.join(', ')} } from ${client};\n${examples.get(name)}`,
      ]),
    ),
  };
  for (const [name, text] of Object.entries(sources)) writeFileSync(folder.file(name), text);

  const flags = '--ignoreConfig --noEmit --strict --skipLibCheck --module nodenext --types node';
  const files = Object.keys(sources).map(folder.file);
  const checked = run(join(ROOT, 'node_modules/.bin/tsc'), [...flags.split(' '), ...files]);
  await expect(checked.catch((error) => error)).resolves.toMatchObject({ stdout: '' });
});
