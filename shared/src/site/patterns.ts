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

/** Compiles an RE2 expression. It matches anywhere in the text unless it is anchored. */
export function compileRegex(source: string): Pattern {
  const isTooLarge = estimateSize(source) > 8 * MAX_PROGRAM_SIZE;
  const size = isTooLarge ? Infinity : RE2JS.compile(source).programSize();
  if (size > MAX_PROGRAM_SIZE) throw new SyntaxError('it is too complex');

  // Only `RE2Set` accepts a memory limit for the automaton that matching builds. The default is 8
  // MiB for each pattern.
  const set = new RE2Set(RE2Set.UNANCHORED, 0, MAX_AUTOMATON_BYTES);
  set.add(source);
  return { size, test: (text) => set.match(text).length > 0 };
}

export function compilePathGlob(glob: string): Pattern {
  return compileRegex(globToRegex(glob, '/'));
}

/** Compiles a glob for `host/path?query`, in which `*` stays within one label or one segment. */
export function compileUrlGlob(glob: string): Pattern {
  return compileRegex(globToRegex(glob, './'));
}

/** Counts the globs and regexes in the JSON text of a config, in any of its forms. */
export function countPatterns(json: string): number {
  return json.match(/(?:glob|regex|scriptPattern)"\s*:\s*"/gi)?.length ?? 0;
}

/** A schema for the source text of a pattern that `compile` accepts. */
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

/**
 * Returns an upper estimate of the program size without compiling. Counted repeats can turn a short
 * pattern into a huge program.
 */
function estimateSize(source: string): number {
  let size = source.length;
  let factor = 1;

  for (const [, group, least = '', most] of source.matchAll(/(\)?)\{(\d+),?(\d*)\}/g)) {
    const times = Math.max(Number(most || least), 1);
    if (group) factor *= times;
    else size += times;
  }
  return size * factor;
}
