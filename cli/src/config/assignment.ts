import { readFileSync } from 'node:fs';
import { decodeText } from '@lintel/shared/input/decode-text';
import { fieldPath } from '@lintel/shared/input/invalid-input';
import { StartupError } from '@lintel/shared/input/startup-error';
import { closest } from 'fastest-levenshtein';
import type { Key, Shape } from './shape.ts';

/**
 * One value for one setting. A later assignment overrides an earlier one. The value `[]` resets a
 * list, and `{}` creates a section if it is missing.
 */
export interface Assignment {
  path: Key[];
  value: unknown;
  /** The value is the name of a file that holds the secret. */
  isFile?: true;
  /** Where the value was set, for messages: `lintel.yaml:12`, a variable's name, or a flag. */
  source: string;
}

const FILE_PROBLEMS: Record<string, string> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder',
  EACCES: 'permission denied',
};

export function readTextFile(file: string, source?: string): string {
  try {
    return decodeText(readFileSync(file));
  } catch (cause) {
    const { code = '', message } = cause as NodeJS.ErrnoException;
    const problem = `${file} cannot be read: ${FILE_PROBLEMS[code] ?? message}`;
    throw new StartupError(source ? `${source}: ${problem}` : problem, { cause });
  }
}

/** A secret's file is trimmed, because editors and `echo` add a final line break. */
export function valueFor({ value, isFile, source }: Assignment): unknown {
  return isFile ? readTextFile(`${value}`, source).trim() : value;
}

export function unknownKey(parent: Shape, path: Key[], source: string): StartupError {
  const key = String(path.at(-1));
  const { keys } = parent;
  const lowered = keys.map((each) => each.toLowerCase());
  const nearest = keys[lowered.indexOf(closest(key.toLowerCase(), lowered))];

  const hint = nearest ? `; the nearest known key is ${nearest}` : '';
  return new StartupError(`${source}: unknown key ${fieldPath(path)}${hint}`);
}

/** Converts numbers and booleans, which variables, flags and quoted YAML supply as text. */
export function fromText(text: string, shape: Shape): unknown {
  const word = text.trim().toLowerCase();

  if (shape.allows('boolean') && /^(true|yes|on|1)$/.test(word)) return true;
  if (shape.allows('boolean') && /^(false|no|off|0)$/.test(word)) return false;
  if (shape.allows('number') && /^[-+]?\d+(\.\d+)?$/.test(word)) return Number(word);
  return shape.choices.includes(word) ? word : text;
}
