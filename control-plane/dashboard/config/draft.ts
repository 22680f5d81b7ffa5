import { type Document, isMap, isNode, isScalar, isSeq, parseDocument } from 'yaml';
import type { InputIssue } from '../api/types.ts';

export interface ConfigError extends InputIssue {
  /** The line number, starting at 1. */
  line: number;
}

/** A config that is being edited, in YAML or JSON. It maps errors to line numbers. */
export class Draft {
  readonly #text: string;
  readonly #document: Document;

  constructor(text: string) {
    this.#text = text;
    this.#document = parseDocument(text, { prettyErrors: false });
  }

  /** The first syntax error. Later ones are usually caused by it. */
  get syntaxError(): ConfigError | undefined {
    const [error] = this.#document.errors;
    return error && { line: this.#lineAt(error.pos[0]), field: '', message: error.message };
  }

  get value(): unknown {
    return this.#document.toJS();
  }

  /** Finds the line of a validation error. A missing field gets its nearest ancestor's line. */
  locate({ field, message }: InputIssue): ConfigError {
    let position: Position = { node: this.#document.contents, offset: 0 };

    for (const key of field.match(/[^.[\]]+/g) ?? []) {
      const inner = childOf(position.node, key);
      if (!inner) break;
      position = inner;
    }

    return { line: this.#lineAt(position.offset), field, message };
  }

  #lineAt(offset: number): number {
    return this.#text.trimEnd().slice(0, offset).split('\n').length;
  }
}

interface Position {
  node: unknown;
  offset: number;
}

function childOf(parent: unknown, key: string): Position | undefined {
  if (isSeq(parent)) return positionOf(parent.items[Number(key)], parent.items[Number(key)]);
  if (!isMap(parent)) return undefined;

  const pair = parent.items.find((item) => isScalar(item.key) && String(item.key.value) === key);
  return positionOf(pair?.value, pair?.key);
}

function positionOf(node: unknown, start: unknown): Position | undefined {
  return isNode(start) && start.range ? { node, offset: start.range[0] } : undefined;
}
