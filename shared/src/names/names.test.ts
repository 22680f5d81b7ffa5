import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { hostOf } from './authority.ts';
import { toHostname } from './hostname.ts';

const nameLike = fc.oneof(
  fc.string({ unit: 'binary' }),
  fc.string({ unit: fc.constantFrom(...'aZ09.-_:[]%/@ üß。\u212a', 'xn--', 'com') }),
  fc.domain(),
);

test.each([
  ['Shop.Example.', 'shop.example'],
  ['Bücher.example', 'xn--bcher-kva.example'],
  ['XN--BCHER-KVA.example', 'xn--bcher-kva.example'],
  ['例え。テスト', 'xn--r8jz45g.xn--zckzah'],
  ['localhost', 'localhost'],
  ['1.example', '1.example'],
])('%s is stored as %s', (text, name) => {
  expect(toHostname(text)).toEqual({ name });
});

test.each([
  ['', 'empty'],
  ['https://shop.example', 'not a URL'],
  ['shop.example:443', 'port'],
  ['shop.example/a', '"/"'],
  ['sh%6fp.example', '"%"'],
  ['shop .example', '" "'],
  ['a_b.example', '"_"'],
  ['a..example', 'dot'],
  ['shop.example..', 'dot'],
  ['-a.example', 'hyphen'],
  ['192.0.2.1', 'IP address'],
  ['0x7f.1', 'IP address'],
  [`${'a'.repeat(64)}.example`, '63'],
  [`${'a.'.repeat(127)}example`, '253'],
])('%j is refused', (text, reason) => {
  expect(toHostname(text).problem).toContain(reason);
});

test('a stored name is a fixed point, and is what a Host of that name looks up', () => {
  fc.assert(
    fc.property(nameLike, (text) => {
      const { name, problem } = toHostname(text);
      if (name === undefined) return problem.length > 0;

      return toHostname(name).name === name && hostOf(`${name.toUpperCase()}.:443`) === name;
    }),
  );
});

test.each([
  ['[::1]:8443', '[::1]'],
  ['a.test:', 'a.test'],
  ['a.test, b.test', undefined],
  ['user@a.test', undefined],
  ['[1.2.3.4]', undefined],
  ['\u212a.test', undefined],
])('the host of %s is %s', (authority, host) => {
  expect(hostOf(authority)).toBe(host);
});

test('whatever a client sends as Host, the result is safe in a URL path', () => {
  fc.assert(
    fc.property(nameLike, (text) => /^(?:[\w-][\w.-]*|\[[\da-f:.]+\])$/.test(hostOf(text) ?? 'a')),
  );
});
