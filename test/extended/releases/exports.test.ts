import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Program } from '../../support/program.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { run } from '../../support/tools.ts';
import { CURRENT, describeReleases } from './releases.ts';

describeReleases([], (release) => {
  describe.for(['lintel', 'lintel/client'])('%s', (specifier) => {
    const subpath = specifier.slice('lintel'.length);

    test('every released value is still exported', async () => {
      const released = await readValues(release, specifier);

      expect(released).not.toEqual({});
      expect(await readValues(CURRENT, specifier)).toMatchObject(released);
    });

    test('every released type is still exported, with all of its members', async () => {
      const declared = readDeclaredNames(declarationsOf(release, subpath));
      const values = Object.keys(await readValues(release, specifier));
      expect(declared).toEqual(expect.arrayContaining(values));

      // Types and classes are capitalised. A lost member makes `Exclude` something other than
      // never.
      const types = declared.filter((name) => /^[A-Z]/.test(name));
      const source = [
        "import type * as released from 'released';",
        "import type * as current from 'current';",
        `export type { ${declared.join(', ')} } from 'current';`,
        'type None<Members extends never> = Members;',
        ...types.map(
          (name) => `type _${name} = None<Exclude<keyof released.${name}, keyof current.${name}>>;`,
        ),
      ];

      // Mapped by path, because tsc treats installed packages of one name and version as the same.
      const paths = {
        released: [declarationsOf(release, subpath)],
        current: [declarationsOf(CURRENT, subpath)],
      };
      expect(await typeCheck(source.join('\n'), paths)).toEqual({ code: 0, output: '' });
    });
  });
});

/** Returns the `typeof` of each export. A package can import itself by name from its own folder. */
async function readValues({ root }, specifier) {
  const script = `
    const entries = Object.entries(await import('${specifier}'));
    console.log(JSON.stringify(entries.map(([name, value]) => [name, typeof value])));`;
  const { stdout } = await run(process.execPath, ['--input-type=module', '-e', script], {
    cwd: root,
  });
  return Object.fromEntries(JSON.parse(stdout));
}

function declarationsOf({ root }, subpath) {
  const { exports } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  return join(root, exports[`.${subpath}`].types);
}

function readDeclaredNames(file) {
  const declarations = readFileSync(file, 'utf8');

  return [...declarations.matchAll(/^export (?:type )?\{([^}]*)\}/gm)].flatMap(([, list]) =>
    list.match(/\w+(?=\s*(,|$))/g),
  );
}

async function typeCheck(source, paths) {
  using project = scratchFolder();
  const compilerOptions = {
    module: 'nodenext',
    paths,
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    types: ['node'],
    typeRoots: [join(CURRENT.root, 'node_modules/@types')],
  };

  writeFileSync(project.file('check.mts'), source);
  writeFileSync(project.file('tsconfig.json'), JSON.stringify({ compilerOptions }));

  const tsc = new Program(join(CURRENT.root, 'node_modules/.bin/tsc'), [], { cwd: project.path });
  const { code } = await tsc.exited;
  return { code, output: tsc.output };
}
