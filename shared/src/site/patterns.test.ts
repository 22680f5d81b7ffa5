import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { compilePathGlob, compileRegex, compileUrlGlob, patternText } from './patterns.ts';

const globLike = fc.string({ unit: fc.constantFrom(...'*?[]{},!-\\^$.|()+/azü\n') });

test.each([
  ['*.test/*', ['a.test/b', '.test/'], ['a.b.test/c', 'a.test/b/c', 'a.test/b.c']],
  ['**.test/**', ['a.b.test/c/d.e?f'], ['a.tests/']],
  ['a?c', ['abc'], ['a.c', 'a/c', 'ac']],
  ['[a-c][!a-c]', ['ad'], ['ab', 'dd']],
  ['[^a]', ['^', 'a'], ['b']],
  ['{a,b{c,d},}x', ['ax', 'bdx', 'x'], ['bx']],
  ['a,b}\\*(+)', ['a,b}*(+)'], ['a']],
])('the URL glob %s', (glob, matching, others) => {
  const pattern = compileUrlGlob(glob);
  expect([...matching, ...others].filter((text) => pattern.test(text))).toEqual(matching);
});

test.each([
  [compilePathGlob, '/[a', 'never closed'],
  [compilePathGlob, '/{a', 'never closed'],
  [compileRegex, '(a)\\1', 'invalid escape'],
  [compileRegex, '(?=a)', 'not a usable pattern'],
  [compileRegex, `(${'a'.repeat(900)}){1000}`, 'too complex'],
  [compileRegex, '[ab]{900}c{900}', 'too complex'],
])('unusable pattern %# is refused', (compile, source, reason) => {
  expect(patternText(compile).safeParse(source).error.issues[0].message).toContain(reason);
});

test('a glob that passes validation matches any text without throwing', () => {
  fc.assert(
    fc.property(globLike, globLike, (glob, text) => {
      fc.pre(patternText(compilePathGlob).safeParse(glob).success);
      expect(compilePathGlob(glob).test(text)).toBeTypeOf('boolean');
    }),
  );
});

test('a text that is escaped matches itself and nothing longer', () => {
  fc.assert(
    fc.property(globLike, (text) => {
      const pattern = compilePathGlob(text.replace(/./gsu, '\\$&'));
      return pattern.test(text) && !pattern.test(`${text}a`) && !pattern.test(`${text}\n`);
    }),
  );
});

test('a pattern whose automaton outgrows its bound still matches correctly', () => {
  const pattern = compileRegex('a[ab]{14}$');
  const text = fc.string({ unit: fc.constantFrom('a', 'b'), minLength: 15, maxLength: 200 });

  fc.assert(fc.property(text, (sample) => pattern.test(sample) === (sample.at(-15) === 'a')));
});
