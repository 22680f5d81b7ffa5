/**
 * Translates a glob to an RE2 expression for the whole text. `*` and `?` stop at `separators` and
 * `**` does not; `[a-z]`, `[!a-z]`, `{a,b}` and `\` escapes work. Throws a `SyntaxError`.
 */
export function globToRegex(glob: string, separators: string): string {
  const withinSegment = `[^${[...separators].map(literal).join('')}]`;
  let regex = '';
  let openBraces = 0;

  for (const [token] of glob.matchAll(/\*+|\\.|\[(?:\\.|[^\\\]])+\]|./gsu)) {
    if (token === '*') {
      regex += `${withinSegment}*`;
    } else if (token.startsWith('**')) {
      regex += '.*';
    } else if (token === '?') {
      regex += withinSegment;
    } else if (token === '[') {
      throw new SyntaxError('a [ is never closed');
    } else if (token.startsWith('[')) {
      regex += characterClass(token.slice(1, -1));
    } else if (token === '{') {
      openBraces += 1;
      regex += '(?:';
    } else if (token === ',' && openBraces > 0) {
      regex += '|';
    } else if (token === '}' && openBraces > 0) {
      openBraces -= 1;
      regex += ')';
    } else {
      regex += literal(unescaped(token));
    }
  }

  if (openBraces > 0) throw new SyntaxError('a { is never closed');
  return `(?s)^${regex}$`;
}

function characterClass(content: string): string {
  const isNegated = content.length > 1 && content.startsWith('!');
  const tokens = content.slice(isNegated ? 1 : 0).match(/\\.|./gsu) ?? [];
  const members = tokens.map((token) => (token === '-' ? token : literal(unescaped(token))));

  return `[${isNegated ? '^' : ''}${members.join('')}]`;
}

function unescaped(token: string): string {
  return token.length > 1 && token.startsWith('\\') ? token.slice(1) : token;
}

function literal(character: string): string {
  return /[!-/:-@[-^`{-~]/.test(character) ? `\\${character}` : character;
}
