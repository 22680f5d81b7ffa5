// Finds the characters that come with a name which was pasted from a document or a chat. URL parsers
// encode most of them as Punycode (UTS #46), although no registry would register the result. Letters
// of any script, and symbols such as emoji, are not strays: names with them exist.

import { domainToUnicode } from 'node:url';

/** The punctuation that IDNA allows between certain letters (RFC 5892 §2.6), and two emoji. */
const WORD_PUNCTUATION = new RegExp(
  [
    /(?<=l)·(?=l)/u, // Catalan
    /͵(?=\p{Script=Greek})/u,
    /(?<=\p{Script=Hebrew})[׳״]/u,
    /(?<=\p{Script_Extensions=Tibetan})་/u,
    /(?<=[\p{Script_Extensions=Han}\p{Script_Extensions=Hiragana}\p{Script_Extensions=Katakana}][^.]*)・/u,
    /・(?=[^.]*[\p{Script=Han}\p{Script=Hiragana}\p{Script=Katakana}])/u,
    /[〰〽]/u,
  ]
    .map(({ source }) => source)
    .join('|'),
  'gu',
);

const STRAYS = [
  // Quotes, brackets, dashes and other punctuation, and accents that have no letter.
  /(?![.\-\p{Emoji_Modifier}])[\p{P}\p{Dash}\p{Sk}]/u,
  // Symbols and letters that editors and fonts use as punctuation, and the blank Braille pattern.
  /[ʺˮ⁄∕∖∙∶≪≫⋅⋯←→⇒─━│❛-❠\u2800]/u,
  // The Japanese long vowel mark, which an input method types for a hyphen.
  /(?<=[a-z\d])ー(?=[a-z\d])/u,
  // The marks that follow a brand's name.
  /(?<=[^.])[©®]/u,
  // No top-level domain has a symbol or an apostrophe.
  /(?<=\.[^.]*)[\p{S}ʹ-ʿ](?=[^.]*$)/u,
];

/** Returns a message if a name in its stored form has a label that no real name could have. */
export function findStrayProblem(name: string): string | undefined {
  if (!name.includes('xn--')) return undefined;

  const decoded = name.split('.').map((label) => {
    return label.startsWith('xn--') ? domainToUnicode(label) : label;
  });
  if (decoded.some((label) => label === '' || label.startsWith('xn--'))) {
    return 'has an xn-- label that does not encode a valid name';
  }

  const text = decoded.join('.').replace(WORD_PUNCTUATION, 'x');
  const stray = STRAYS.map((pattern) => pattern.exec(text)?.[0]).find(Boolean);
  return stray && describeStray(stray);
}

/** The code point is given because many strays are invisible, or look like a hyphen or a dot. */
export function describeStray(character: string): string {
  const digits = character.codePointAt(0)?.toString(16).toUpperCase().padStart(4, '0');
  const shown = /[\p{C}\p{Z}]/u.test(character) ? 'an invisible character' : `"${character}"`;
  return `must not contain ${shown} (U+${digits}); type the name instead of pasting it`;
}
