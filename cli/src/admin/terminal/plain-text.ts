/** What a terminal would act on and not show: controls, line separators and changes of direction. */
const ACTIVE = /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu;

/** One line that shows as it reads, whoever wrote it. */
export function plainText(text: string): string {
  return text.replace(ACTIVE, toEscape);
}

/** The same for JSON, which means the same with these escapes. */
export function plainJson(value: unknown, indent = 2): string {
  return JSON.stringify(value, null, indent).split('\n').map(plainText).join('\n');
}

function toEscape(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
}
