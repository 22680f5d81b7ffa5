import { type Document, isMap, isNode, isScalar, isSeq, parseDocument } from 'yaml';
import type { InputIssue } from '../api/types.ts';

export interface Fault extends InputIssue {
  /** Counted from 1. */
  line: number;
}

/** The text of a config, in YAML or JSON, which knows the line that each field is on. */
export class Draft {
  readonly #text: string;
  readonly #document: Document;

  constructor(text: string) {
    this.#text = text;
    this.#document = parseDocument(text, { prettyErrors: false });
  }

  /** Only the first, since the rest mostly follow from it. */
  get syntaxFault(): Fault | undefined {
    const [error] = this.#document.errors;
    return error && { line: this.#lineAt(error.pos[0]), field: '', message: error.message };
  }

  get value(): unknown {
    return this.#document.toJS();
  }

  /** A field that is missing is put on the line of the nearest one around it. */
  locate({ field, message }: InputIssue): Fault {
    let place: Place = { node: this.#document.contents, offset: 0 };

    for (const key of field.match(/[^.[\]]+/g) ?? []) {
      const inner = childOf(place.node, key);
      if (!inner) break;
      place = inner;
    }

    return { line: this.#lineAt(place.offset), field, message };
  }

  #lineAt(offset: number): number {
    return this.#text.trimEnd().slice(0, offset).split('\n').length;
  }
}

interface Place {
  node: unknown;
  offset: number;
}

function childOf(parent: unknown, key: string): Place | undefined {
  if (isSeq(parent)) return placeOf(parent.items[Number(key)], parent.items[Number(key)]);
  if (!isMap(parent)) return undefined;

  const pair = parent.items.find((item) => isScalar(item.key) && String(item.key.value) === key);
  return placeOf(pair?.value, pair?.key);
}

function placeOf(node: unknown, start: unknown): Place | undefined {
  return isNode(start) && start.range ? { node, offset: start.range[0] } : undefined;
}
