// Reads the built declaration files, because they are what a user's editor shows.

import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import manifest from '../../package.json' with { type: 'json' };
import { ROOT } from '../support/lintel.ts';
import { scratchFolder } from '../support/scratch.ts';

/** The keys of `exports` in package.json whose exports need examples. */
const ENTRY_POINTS = ['.', './client'];

const RE_EXPORT = /^export (?:type )?\{([^}]*)\} from '(.+)\.[jt]s';/gm;

/** Returns the name of each export, with the code of its example if it has one. */
function exportsOf(entryPoint) {
  const entryFile = join(ROOT, manifest.exports[entryPoint].types);
  const entry = readFileSync(entryFile, 'utf8');
  expect(entry.replace(RE_EXPORT, ''), 'only named re-exports are understood').not.toMatch(
    /^export /m,
  );

  return [...entry.matchAll(RE_EXPORT)].flatMap(([, list, module]) => {
    const declarations = readFileSync(join(dirname(entryFile), `${module}.d.ts`), 'utf8');
    const names = list.split(',').flatMap((item) => /(?:type )?(\w+)/.exec(item)?.[1] ?? []);

    return names.map((name) => ({ name, example: exampleOf(name, declarations) }));
  });
}

function exampleOf(name, declarations) {
  const start = declarations.search(new RegExp(`\\*/\\nexport (?:declare )?\\w+ ${name}\\b`));
  if (start === -1) return undefined;

  const comment = declarations.slice(declarations.lastIndexOf('\n/**', start) + 1, start);
  return /@example.*\n```ts\n([\s\S]+?)\n```/.exec(comment.replace(/^ \* ?/gm, ''))?.[1];
}

/** Runs tsc on `[file name, text]` pairs, in an application that has installed Lintel. */
function typeCheck(sources) {
  using folder = scratchFolder();
  mkdirSync(folder.file('node_modules'));
  symlinkSync(ROOT, folder.file('node_modules/lintel'));
  symlinkSync(join(ROOT, 'node_modules/@types'), folder.file('node_modules/@types'));
  for (const [name, text] of sources) writeFileSync(folder.file(name), text);

  const options = '--noEmit --strict --skipLibCheck --module nodenext --types node'.split(' ');
  const { status, stdout } = spawnSync(
    join(ROOT, 'node_modules/.bin/tsc'),
    [...options, ...sources.map(([name]) => name)],
    { cwd: folder.path, encoding: 'utf8' },
  );
  return { status, stdout };
}

test.each(ENTRY_POINTS)('every export of the entry point "%s" has an @example', (entryPoint) => {
  const exports = exportsOf(entryPoint);

  expect(exports).not.toEqual([]);
  expect(exports.filter(({ example }) => !example).map(({ name }) => name)).toEqual([]);
});

test('every example of the client uses the export that it documents', () => {
  const exports = exportsOf('./client');
  const unused = exports.filter(
    ({ name, example = '' }) => !new RegExp(`\\b${name}\\b`).test(example),
  );

  expect(exports.map(({ name }) => name)).toEqual(
    expect.arrayContaining(['createClient', 'LintelClient', 'Domain']),
  );
  expect(unused).toEqual([]);
});

test('every example of the library type-checks', () => {
  const sources = exportsOf('.').map(({ name, example = '' }) => [`${name}.mts`, example]);

  expect(typeCheck(sources)).toEqual({ status: 0, stdout: '' });
});

// The client's examples leave out their imports, and share a `lintel` variable.
test('every example of the client type-checks', () => {
  const exports = exportsOf('./client');
  const imports = `import { ${exports.map(({ name }) => name).join(', ')} } from 'lintel/client';`;
  const sources = [
    ['globals.d.ts', "declare const lintel: import('lintel/client').LintelClient;"],
    ...exports.map(({ name, example = '' }) => [`${name}.mts`, `${imports}\n${example}`]),
  ];

  expect(typeCheck(sources)).toEqual({ status: 0, stdout: '' });
});
