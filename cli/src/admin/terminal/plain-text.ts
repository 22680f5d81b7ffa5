/** Characters that a terminal interprets: control characters, bidi controls and line separators. */
const UNPRINTABLE = /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu;

/** Escapes untrusted text, so that it prints as one line and cannot control the terminal. */
export function plainText(text: string): string {
  return text.replace(UNPRINTABLE, toEscape);
}

/** Serializes to JSON with the same escapes, which do not change the parsed value. */
export function plainJson(value: unknown, indent = 2): string {
  return JSON.stringify(value, null, indent).split('\n').map(plainText).join('\n');
}

function toEscape(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
}
