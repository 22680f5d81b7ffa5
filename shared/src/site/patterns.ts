import { RE2JS, RE2Set } from 're2js';
import type { z } from 'zod';
import { checkedText } from '../input/fields.ts';
import { globToRegex } from './glob.ts';

export interface Pattern {
  test(text: string): boolean;
}

const MAX_PATTERN_LENGTH = 1024;
/** Matching takes time in proportion to the text times this, whatever the pattern says. */
const MAX_PROGRAM_SIZE = 1200;
const MAX_AUTOMATON_BYTES = 32 * 1024;

/** RE2 syntax, found anywhere in the text unless anchored. */
export function compileRegex(source: string): Pattern {
  if (RE2JS.compile(source).programSize() > MAX_PROGRAM_SIZE) {
    throw new SyntaxError('it is too complex');
  }

  // Only a set takes a bound on the automaton that matching builds; the default is 8 MiB each.
  const set = new RE2Set(RE2Set.UNANCHORED, 0, MAX_AUTOMATON_BYTES);
  set.add(source);
  return { test: (text) => set.match(text).length > 0 };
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
