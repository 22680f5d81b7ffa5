import { RE2JS } from 're2js';
import type { z } from 'zod';
import { checkedText } from '../input/fields.ts';
import { globToRegex } from './glob.ts';

export interface Pattern {
  test(text: string): boolean;
}

const MAX_PATTERN_LENGTH = 1024;
/** Matching takes time in proportion to the text times this, whatever the pattern says. */
const MAX_PROGRAM_SIZE = 1200;

/** RE2 syntax, found anywhere in the text unless anchored. */
export function compileRegex(source: string): Pattern {
  const regex = RE2JS.compile(source);
  if (regex.programSize() > MAX_PROGRAM_SIZE) throw new SyntaxError('it is too complex');
  return regex;
}

export function compilePathGlob(glob: string): Pattern {
  return compileRegex(globToRegex(glob, '/'));
}

/** For `host/path?query`, where a star stays within one label or one segment. */
export function compileUrlGlob(glob: string): Pattern {
  return compileRegex(globToRegex(glob, './'));
}

/** The source text of a pattern that `compile` accepts. */
export function patternText(compile: (source: string) => Pattern): z.ZodString {
  return checkedText((source) => {
    if (source.length > MAX_PATTERN_LENGTH) return 'is longer than 1024 characters';

    try {
      compile(source);
      return undefined;
    } catch (error) {
      return `is not a usable pattern: ${(error as Error).message}`;
    }
  });
}
