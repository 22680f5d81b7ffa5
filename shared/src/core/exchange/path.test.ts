import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { normalizePath, removeDotSegments } from './path.ts';

const pathOf = (...units) =>
  fc.string({ unit: fc.constantFrom(...units), maxLength: 24 }).map((text) => `/${text}`);
const anyPath = pathOf(
  '/',
  '.',
  '..',
  '%',
  '%2e',
  '%2E',
  '%2f',
  '%25',
  '%32',
  '%65',
  '2',
  'e',
  'a',
  '\xfc',
  ';',
);

test.each([
  ['/a/./b/../c', '/a/c'],
  ['/a/..', '/'],
  ['/a/b/.', '/a/b/'],
  ['/../../a', '/a'],
  ['/.well-known/...', '/.well-known/...'],
  ['/%7euser/%2f%c3%bc', '/~user/%2F%C3%BC'],
  ['/\xc3\xbc', '/%C3%BC'],
  ['/%252e%252e/a', '/%252e%252e/a'],
  ['/%%32%65%%32%65/a', '/%252e%252e/a'],
])('%s is matched as %s', (path, normal) => {
  expect(normalizePath(path)).toBe(normal);
});

test('the normal form is a fixed point, with no dot segment left', () => {
  fc.assert(
    fc.property(anyPath, (path) => {
      const normal = normalizePath(path);

      expect(normalizePath(normal)).toBe(normal);
      expect(normal).not.toMatch(/\/\.\.?(\/|$)/);
    }),
  );
});

test('dot segments resolve as RFC 3986 specifies, with any number of slashes', () => {
  const segments = fc.array(fc.constantFrom('a', 'b', '', '.', '..', '%2e', '.%2E'), {
    minLength: 1,
  });

  fc.assert(
    fc.property(segments, (list) => {
      const path = `/${list.join('/')}`;
      expect(removeDotSegments(path)).toBe(new URL(`http://host${path}`).pathname);
    }),
  );
});
