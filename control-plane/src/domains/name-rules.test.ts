import { domainToASCII } from 'node:url';
import { expect, test } from 'vitest';
import { controlPlaneSettings } from '../settings/settings.ts';
import { findNameProblem } from './name-rules.ts';
import { toDomainName } from './names.ts';

const rules = controlPlaneSettings.parse({
  cnameTarget: 'edge.saas.example',
  delegation: { zone: 'acme.saas.example' },
  reservedNames: ['Brand.example.', '*.brand.example', 'app.other.example', '*.bücher.example'],
});

/** The name that would be stored, or the reason why none would be. */
function register(text, isClaim = false) {
  const { name, problem } = toDomainName(text);
  return problem ?? findNameProblem(rules, name, isClaim) ?? name;
}

test.each([
  ['EDGE.saas.example.', 'belongs to this service'],
  ['acme.saas.example', 'belongs to this service'],
  ['a.b.acme.saas.example', 'belongs to this service'],
  ['*.acme.saas.example', 'belongs to this service'],
  ['brand.example', 'is reserved by this service'],
  ['a.b.brand.example', 'is reserved by this service'],
  ['*.brand.example', 'is reserved by this service'],
  ['*.a.brand.example', 'is reserved by this service'],
  ['www.xn--bcher-kva.example', 'is reserved by this service'],
  ['*.other.example', 'would serve app.other.example, which is reserved by this service'],
])('%s %s', (text, problem) => {
  expect([register(text), register(text, true)]).toEqual([problem, problem]);
});

test.each([
  'saas.example',
  '*.saas.example',
  'mybrand.example',
  'a.app.other.example',
  '*.app.other.example',
  'xn--bcher-kva.example',
])('%s is not reserved', (name) => {
  expect([register(name), register(name, true)]).toEqual([name, name]);
});

test.each(['shop.edge.saas.example', '*.edge.saas.example'])('%s cannot be claimed', (name) => {
  expect([register(name), register(name, true)]).toEqual([name, 'belongs to this service']);
});

test.each(['*', 'a.*.example', 'https://a.example', ''])('%j cannot be reserved', (name) => {
  const { error } = controlPlaneSettings.safeParse({ reservedNames: ['a.example', name] });
  expect(error.issues).toMatchObject([{ path: ['reservedNames', 1] }]);
});

test.each([
  ['“www.q.example”', '201C'],
  ['‘www.q.example’', '2018'],
  ['„www.q.example“', '201E'],
  ['«www.q.example»', '00AB'],
  ['‹www.q.example›', '2039'],
  ['「www.q.example」', '300C'],
  ['【www.q.example】', '3010'],
  ['（www.q.example）', 'FF08'],
  ['❝www.q.example❞', '275D'],
  ['ʼwww.q.exampleʼ', '02BC'],
  ['“*.q.example”', '201C'],
  ['*.q.example”', '201D'],
  ['my–shop.example', '2013'],
  ['my—shop.example', '2014'],
  ['my\u2010shop.example', '2010'],
  ['my\u2011shop.example', '2010'],
  ['my−shop.example', '2212'],
  ['myーshop.example', '30FC'],
  ['www·q.example', '00B7'],
  ['www・q.example', '30FB'],
  ['•www.q.example', '2022'],
  ['www.q.example…', '2026'],
  ['www.q.example，', 'FF0C'],
  ['www.q.example、', '3001'],
  ['www.q.example／a', 'FF0F'],
  ['www.q.example\u00a0', '00A0'],
  ['www.q\u202f.example', '202F'],
  ['www.q.example™', '2122'],
  ['www.q®.example', '00AE'],
  ['www.q.example👍', '1F44D'],
])('%s is refused for U+%s, also as A-labels', (text, codePoint) => {
  expect(register(text)).toContain(`(U+${codePoint})`);

  const encoded = domainToASCII(text);
  if (encoded.includes('xn--')) expect(register(encoded)).toMatch(/^must not contain/);
});

test.each(['xn--a.example', 'xn--www-.example', 'xn--shop-4z6a.example'])(
  '%s is refused',
  (name) => {
    expect(register(name)).toMatch(/^(?:has|must|is) /);
  },
);

test.each([
  '\u200bwww.q.example\ufeff',
  '\u202awww.q.example\u202c\u200e',
  '\u2066www.q.exam\u00adple\u2069',
  '\u200dwww.q\u200c.example\u2060',
  'ｗｗｗ．ｑ。example',
])('%j is cleaned', (text) => {
  expect(register(text)).toBe('www.q.example');
});

test.each([
  'straße.example',
  'пример.рф',
  'мʼясо.укр',
  'ελλάδα.example',
  '例え・テスト.jp',
  'コーヒー.みんな',
  '中文.中国',
  '한국어.한국',
  'مثال.مصر',
  'نامه\u200cای.example',
  'צה״ל.example',
  'उदाहरण.भारत',
  'ตัวอย่าง.ไทย',
  'བོད་ཡིག.example',
  'col·legi.cat',
  'ʻāina.example',
  'i❤️.ws',
  '👍🏽.ws',
  '🇺🇸.ws',
  '✪df.ws',
  '€.example',
  '®.ws',
  'ab--cd.example',
])('%s is a name', (text) => {
  const name = domainToASCII(text);
  expect([register(text), register(name), register(`*.${text}`)]).toEqual([
    name,
    name,
    `*.${name}`,
  ]);
});
