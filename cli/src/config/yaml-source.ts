import { StartupError } from '@lintel/shared/input/startup-error';
import {
  type Document,
  isAlias,
  isCollection,
  isMap,
  isScalar,
  isSeq,
  LineCounter,
  type Node,
  parseDocument,
  type Scalar,
} from 'yaml';
import { type Assignment, fromText, unknownKey } from './assignment.ts';
import type { Key, Shape } from './shape.ts';

export interface SettingLocation {
  path: Key[];
  shape: Shape;
}

const MAX_DEPTH = 32;

/** Common mistakes in text pasted from a web page or chat, which the parser explains badly. */
const PASTE_MISTAKES: [RegExp, string][] = [
  [/^\s*```/, 'it is a Markdown fence; remove it'],
  [/^\s*\/\//, 'comments start with #'],
  [/\u00a0/, 'it holds a no-break space; type a plain one'],
];

/** Reads YAML or JSON as the value at `location`. `describe` formats a line number for messages. */
export function readYaml(
  text: string,
  location: SettingLocation,
  describe: (line: number) => string,
): Assignment[] {
  const lineCounter = new LineCounter();
  const document = parseDocument(text.replace(/\r\n?/g, '\n'), {
    lineCounter,
    prettyErrors: false,
  });
  const sourceAt = (offset = 0): string => describe(lineCounter.linePos(offset).line);

  const [error] = document.errors;
  if (error || !isCollection(document.contents)) rejectPasteMistakes(text, describe);
  if (error) throw new StartupError(`${sourceAt(error.pos[0])}: ${error.message}`);

  return [...walk({ document, sourceAt }, document.contents, location)];
}

function rejectPasteMistakes(text: string, describe: (line: number) => string): void {
  for (const [index, line] of text.split(/\r\n?|\n/).entries()) {
    const [, problem] = PASTE_MISTAKES.find(([pattern]) => pattern.test(line)) ?? [];
    if (problem) throw new StartupError(`${describe(index + 1)}: ${problem}`);
  }
}

interface YamlContext {
  document: Document;
  sourceAt(offset: number | undefined): string;
}

function* walk(
  context: YamlContext,
  found: unknown,
  { path, shape }: SettingLocation,
): Generator<Assignment> {
  const node = isAlias(found) ? found.resolve(context.document) : found;
  const source = context.sourceAt((found as Node | null)?.range?.[0]);

  if (node === undefined) throw new StartupError(`${source}: the alias names no anchor`);
  if (path.length > MAX_DEPTH) throw new StartupError(`${source}: the value is nested too deeply`);

  if (isScalar(node) && node.value !== null) {
    yield { path, value: scalarValue(node, shape), source };
  } else if (isSeq(node)) {
    yield { path, value: [], source };

    // If a list is not allowed here, schema validation reports it later.
    const itemShape = shape.child(0);
    if (!itemShape) return;

    for (const [index, item] of node.items.entries()) {
      yield* walk(context, item, { path: [...path, index], shape: itemShape });
    }
  } else if (isMap(node)) {
    yield { path, value: {}, source };
    if (!shape.allows('object') && !shape.allowsAnything) return;

    for (const { key, value } of node.items) {
      yield* walkPair(context, key as Node, value, { path, shape });
    }
  }
}

function* walkPair(
  context: YamlContext,
  keyNode: Node,
  value: unknown,
  parent: SettingLocation,
): Generator<Assignment> {
  const key = String(keyNode);
  const source = context.sourceAt(keyNode?.range?.[0]);
  const secret = parent.shape.secretForFileKey(key);
  const shape = parent.shape.child(key);

  if (key === '<<') {
    yield* walk(context, value, parent);
  } else if (secret) {
    yield { path: [...parent.path, secret], value: String(value), isFile: true, source };
  } else if (shape) {
    yield* walk(context, value, { path: [...parent.path, key], shape });
  } else if (key !== '$schema') {
    throw unknownKey(parent.shape, [...parent.path, key], source);
  }
}

function scalarValue({ value, source }: Scalar, shape: Shape): unknown {
  if (typeof value === 'string') return fromText(value, shape);

  // A token such as 0123 or 1e5 is text, though YAML reads it as a number.
  const type = typeof value === 'boolean' ? 'boolean' : 'number';
  return shape.allowsAnything || shape.allows(type)
    ? value
    : fromText(source ?? String(value), shape);
}
