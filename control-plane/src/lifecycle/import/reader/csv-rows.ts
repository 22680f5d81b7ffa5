import { CsvError, parse } from 'csv-parse';
import { type Column, FLAG_COLUMNS, JSON_COLUMNS } from '../../../domains/csv-columns.ts';
import { parseJson } from '../../../parse-json.ts';
import { CSV_OPTIONS, columnOf, type Header } from './csv-header.ts';
import { MAX_ROW_LENGTH } from './lines.ts';
import { type Row, requireDecoded, trimCell, unreadable } from './row.ts';

/** Reads the lines that follow `header`. Throws if an unclosed quote hides where a row ends. */
export async function* readCsvRows(
  chunks: AsyncIterable<string[]>,
  header: Header,
): AsyncGenerator<Row[]> {
  const rows: Row[] = [];
  let line = header.line + 1;

  const parser = parse({
    ...CSV_OPTIONS,
    delimiter: header.delimiter,
    max_record_size: MAX_ROW_LENGTH,
    on_record(record: string[]) {
      const cells = record.map(trimCell);
      if (isDataRow(cells, header)) rows.push({ line, read: () => toFields(cells, header) });

      line += record.join('').split('\n').length;
      return null;
    },
  });
  // This listener can ignore errors, because each is also passed to the callback of its write.
  parser.on('error', () => undefined);

  try {
    for await (const lines of chunks) {
      await fromCallback((done) => parser.write(lines.map((text) => `${text}\n`).join(''), done));
      yield rows.splice(0);
    }

    await fromCallback((done) => parser.end(done));
    yield rows;
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    throw unreadable(`line ${line} has a quote that is not closed where its cell ends`);
  }
}

function fromCallback(start: (done: (error?: Error | null) => void) => void): Promise<void> {
  return new Promise((resolve, reject) => start((error) => (error ? reject(error) : resolve())));
}

/**
 * False for an empty row, for a repeated header (as in concatenated files), and for the Ctrl-Z with
 * which DOS ends a file.
 */
function isDataRow(cells: string[], { columns }: Header): boolean {
  const isEmpty = cells.every((cell) => cell === '' || cell === '\x1a');
  return !isEmpty && columnOf(cells[columns.indexOf('name')] ?? '') !== 'name';
}

function toFields(cells: string[], { columns, delimiter }: Header): object {
  if (cells.slice(columns.length).some(Boolean)) {
    const advice = `put quotes around a cell that contains ${JSON.stringify(delimiter)}`;
    throw unreadable(`has more cells than the header; ${advice}`);
  }

  const fields: Partial<Record<Column, unknown>> = {};
  for (const [index, column] of columns.entries()) {
    const cell = cells[index];
    if (column && cell) fields[column] = toValue(requireDecoded(cell, column), column);
  }
  return fields;
}

function toValue(cell: string, column: Column): unknown {
  if (FLAG_COLUMNS.includes(column)) return toFlag(cell, column);
  if (JSON_COLUMNS.includes(column)) return parseJson(cell, column);
  return column === 'keyType' ? cell.toLowerCase() : cell;
}

/** A spreadsheet saves true as TRUE, and people type yes or 1. */
function toFlag(cell: string, column: Column): boolean {
  if (/^(?:true|yes|1)$/i.test(cell)) return true;
  if (/^(?:false|no|0)$/i.test(cell)) return false;
  throw unreadable('must be true or false', column);
}
