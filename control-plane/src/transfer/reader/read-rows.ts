import { parseJson } from '../../api/json-body.ts';
import { findHeader, MAX_HEADER_LINE } from './csv-header.ts';
import { readCsvRows } from './csv-rows.ts';
import { readLines } from './lines.ts';
import { type Row, requireDecoded } from './row.ts';

export interface RowReader {
  ignoredColumns: string[];
  /** A chunk's worth at a time, without the empty ones. */
  rows: AsyncIterable<Row[]>;
}

/** Tells NDJSON from CSV by how the file starts. Throws an `InvalidInput` if it is neither. */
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

  const isNdjson = start.join('').trimStart().startsWith('{');
  if (isNdjson) return { ignoredColumns: [], rows: readJsonRows(linesAfter(0)) };

  const header = findHeader(start);
  return { ignoredColumns: header.ignored, rows: readCsvRows(linesAfter(header.line), header) };
}

async function* readJsonRows(chunks: AsyncIterable<string[]>): AsyncGenerator<Row[]> {
  let line = 0;

  for await (const lines of chunks) {
    yield lines.flatMap((spaced) => {
      const text = spaced.trim();
      line += 1;
      return text === '' ? [] : { line, read: () => parseJson(requireDecoded(text), 'the line') };
    });
  }
}
