import { RE2JS, RE2Set } from 're2js';
import type * as z from 'zod';
import { checkedText } from '../input/fields.ts';
import { globToRegex } from './glob.ts';

export interface Pattern {
  /** Matching takes at most this many steps for each character. */
  readonly size: number;
  test(text: string): boolean;
}

const MAX_PATTERN_LENGTH = 1024;
const MAX_PROGRAM_SIZE = 1200;
const MAX_AUTOMATON_BYTES = 32 * 1024;

/** RE2 syntax, found anywhere in the text unless anchored. */
export function compileRegex(source: string): Pattern {
  const isTooLarge = roughSize(source) > 8 * MAX_PROGRAM_SIZE;
  const size = isTooLarge ? Infinity : RE2JS.compile(source).programSize();
  if (size > MAX_PROGRAM_SIZE) throw new SyntaxError('it is too complex');

  // Only a set takes a bound on the automaton that matching builds; the default is 8 MiB each.
  const set = new RE2Set(RE2Set.UNANCHORED, 0, MAX_AUTOMATON_BYTES);
  set.add(source);
  return { size, test: (text) => set.match(text).length > 0 };
}

export function compilePathGlob(glob: string): Pattern {
  return compileRegex(globToRegex(glob, '/'));
}

/** For `host/path?query`, where a star stays within one label or one segment. */
export function compileUrlGlob(glob: string): Pattern {
  return compileRegex(globToRegex(glob, './'));
}

/** In the JSON text of a config, in any form. */
export function countPatterns(json: string): number {
  return json.match(/(?:glob|regex|scriptPattern)"\s*:\s*"/gi)?.length ?? 0;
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

/** From above, and without compiling: counted repeats can make a short text a huge program. */
function roughSize(source: string): number {
  let size = source.length;
  let factor = 1;

  for (const [, group, least = '', most] of source.matchAll(/(\)?)\{(\d+),?(\d*)\}/g)) {
    const times = Math.max(Number(most || least), 1);
    if (group) factor *= times;
    else size += times;
  }
  return size * factor;
}
