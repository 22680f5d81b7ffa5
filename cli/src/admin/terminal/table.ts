import { styleText } from 'node:util';
import { plainText } from './plain-text.ts';

export type Cell = string | number | null | undefined;
/** Maps each column's heading to the function that returns an item's cell. */
export type Columns<Item> = Record<string, (item: Item) => Cell>;

const GAP = 2;

/** Formats rows that may arrive in batches. A column widens when it must, and never narrows. */
export class Table<Item> {
  readonly #columns: Columns<Item>;
  readonly #widths: number[] = [];

  constructor(columns: Columns<Item>) {
    this.#columns = columns;
  }

  /** Formats one batch. The first batch starts with the headings. */
  format(items: Item[]): string {
    const isFirst = this.#widths.length === 0;
    const rows = items.map((item) => Object.values(this.#columns).map((cell) => show(cell(item))));
    if (isFirst) rows.unshift(Object.keys(this.#columns).map((heading) => heading.toUpperCase()));

    for (const row of rows) this.#widenFor(row);

    const lines = rows.map((row) => this.#toLine(row));
    if (isFirst) lines[0] = styleText('bold', lines[0] ?? '');
    return lines.join('\n');
  }

  #widenFor(row: string[]): void {
    for (const [index, text] of row.entries()) {
      this.#widths[index] = Math.max(this.#widths[index] ?? 0, text.length + GAP);
    }
  }

  #toLine(row: string[]): string {
    const padded = row.map((text, index) => text.padEnd(this.#widths[index] ?? 0));
    return padded.join('').trimEnd();
  }
}

/** Formats labelled values, one to a line. Empty values are left out. */
export function formatDetails(details: Record<string, Cell>): string {
  const given = Object.entries(details).filter(([, value]) => (value ?? '') !== '');
  const width = Math.max(...given.map(([label]) => label.length)) + GAP;

  return given
    .map(([label, value]) => styleText('bold', label.padEnd(width)) + show(value))
    .join('\n');
}

function show(cell: Cell): string {
  return plainText(String(cell ?? '')) || '-';
}
