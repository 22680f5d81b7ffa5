import { describe, expect, test } from 'vitest';
import { findViolations, importsOf, type Layers } from './folder-rules.ts';

/** Checks a tree in which each file has the given source. */
function check(files: Record<string, string>, layers: Record<string, Layers> = {}): string[] {
  const imports = Object.entries(files).flatMap(([path, source]) => importsOf(path, source));
  return findViolations(imports, layers);
}

const importing = (specifier: string): string => `import { x } from '${specifier}';`;

test('every form of relative import is found, and packages and comments are ignored', () => {
  const source = `
    import { a } from './a.ts';
    import type { B } from '../b/b.ts';
    import {
      c,
    } from './c/c.ts';
    export * from './d.ts';
    import './e.ts';
    import { z } from 'zod';
    import { y } from '@lintel/shared/names/authority';
    const f = await import('./f.ts');
    const g = await import(\`./g.ts\`);
    // It differs from './line-comment.ts'.
    /**
     * import { h } from './doc-comment.ts';
     */`;

  expect(importsOf('src/x/x.ts', source).map(({ to }) => to)).toEqual([
    'src/x/a.ts',
    'src/b/b.ts',
    'src/x/c/c.ts',
    'src/x/d.ts',
    'src/x/e.ts',
    'src/x/f.ts',
    'src/x/g.ts',
  ]);
});

describe('cycles', () => {
  test('imports in one direction pass, even when two paths meet', () => {
    const files = {
      'src/a/a.ts': importing('../b/b.ts') + importing('../c/c.ts'),
      'src/b/b.ts': importing('../c/c.ts'),
    };

    expect(check(files)).toEqual([]);
  });

  test('two folders that import each other are reported once, even through different files', () => {
    const files = {
      'src/a/one.ts': importing('../b/one.ts'),
      'src/b/two.ts': importing('../a/two.ts'),
    };

    expect(check(files)).toEqual([
      [
        'src/a/ is part of an import cycle:',
        '  src/a/one.ts imports src/b/one.ts',
        '  src/b/two.ts imports src/a/two.ts',
      ].join('\n'),
    ]);
  });

  test('a type import closes a cycle', () => {
    const files = {
      'src/a/a.ts': importing('../b/b.ts'),
      'src/b/b.ts': "import type { A } from '../a/a.ts';",
    };

    expect(check(files)).toEqual([expect.stringContaining('src/b/b.ts imports src/a/a.ts')]);
  });

  test('a cycle through three folders is reported with every step', () => {
    const files = {
      'src/a/a.ts': importing('../b/b.ts'),
      'src/b/b.ts': importing('../c/c.ts'),
      'src/c/c.ts': importing('../a/a.ts'),
    };

    expect(check(files)).toEqual([
      [
        'src/a/ is part of an import cycle:',
        '  src/a/a.ts imports src/b/b.ts',
        '  src/b/b.ts imports src/c/c.ts',
        '  src/c/c.ts imports src/a/a.ts',
      ].join('\n'),
    ]);
  });

  test('nested folders are checked against their siblings', () => {
    const files = {
      'src/a/x/x.ts': importing('../y/y.ts'),
      'src/a/y/y.ts': importing('../x/x.ts'),
    };

    expect(check(files)).toEqual([expect.stringMatching(/^src\/a\/x\/ is part of/)]);
  });

  test("an import in a nested folder counts as its parent's", () => {
    const files = {
      'src/a/x/x.ts': importing('../../b/b.ts'),
      'src/b/b.ts': importing('../a/y/y.ts'),
    };

    expect(check(files)).toEqual([expect.stringMatching(/^src\/a\/ is part of/)]);
  });

  test('a folder and a file beside it may not import each other', () => {
    const files = { 'src/main.ts': importing('./a/a.ts'), 'src/a/a.ts': importing('../main.ts') };

    expect(check(files)).toEqual([expect.stringMatching(/^src\/a\/ is part of/)]);
  });

  test('files in the same folder may import each other', () => {
    const files = { 'src/a/one.ts': importing('./two.ts'), 'src/a/two.ts': importing('./one.ts') };

    expect(check(files)).toEqual([]);
  });
});

describe('layers', () => {
  const layers = { 'src/': [['api/'], ['dns/', 'orders/'], ['store/']] };

  test('a folder may import from any lower row, and a file beside them from any folder', () => {
    const files = {
      'src/main.ts': importing('./api/api.ts'),
      'src/api/api.ts': importing('../dns/dns.ts') + importing('../store/store.ts'),
    };

    expect(check(files, layers)).toEqual([]);
  });

  test.each([
    ['a higher row', 'api'],
    ['the same row', 'orders'],
  ])('a folder may not import from %s', (_, target) => {
    expect(check({ 'src/dns/dns.ts': importing(`../${target}/x.ts`) }, layers)).toEqual([
      `dns/ may import only from the layers below its own, but src/dns/dns.ts imports src/${target}/x.ts`,
    ]);
  });

  test('an import against the layers is reported without the cycles that it closes', () => {
    const files = {
      'src/api/api.ts': importing('../store/store.ts'),
      'src/store/store.ts': importing('../api/api.ts'),
    };

    expect(check(files, layers)).toEqual([expect.stringMatching(/^store\/ may import only/)]);
  });

  test('a folder that is in no row is reported once', () => {
    const files = {
      'src/api/api.ts': importing('../misc/misc.ts'),
      'src/misc/misc.ts': importing('../store/store.ts'),
    };

    expect(check(files, layers)).toEqual(['src/misc/ is missing from LAYERS']);
  });

  test('the layers of one folder do not apply to its subfolders', () => {
    expect(check({ 'src/api/store/x.ts': importing('../dns/x.ts') }, layers)).toEqual([]);
  });
});
