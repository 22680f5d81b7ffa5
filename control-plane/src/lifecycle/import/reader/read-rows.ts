import { findHeader, MAX_HEADER_LINE } from './csv-header.ts';
import { readCsvRows } from './csv-rows.ts';
import { isNdjson, readJsonRows } from './json-rows.ts';
import { readLines } from './lines.ts';
import type { Row } from './row.ts';

interface RowReader {
  ignoredColumns: string[];
  /** One array for each chunk of the file. Empty rows are skipped. */
  rows: AsyncIterable<Row[]>;
}

/** Detects NDJSON or CSV from the start of the file. Throws an `InvalidInput` if it is neither. */
export async function readRows(file: AsyncIterable<Buffer>, encoding?: string): Promise<RowReader> {
  const rest = readLines(file, encoding);
  const start: string[] = [];

  while (start.length < MAX_HEADER_LINE) {
    const { done, value } = await rest.next();
    if (done) break;
    start.push(...value);
  }

  async function* linesAfter(skipped: number): AsyncGenerator<string[]> {
    yield start.slice(skipped);
    yield* rest;
  }

  if (isNdjson(start)) return { ignoredColumns: [], rows: readJsonRows(linesAfter(0)) };

  const header = findHeader(start);
  return { ignoredColumns: header.ignored, rows: readCsvRows(linesAfter(header.line), header) };
}
