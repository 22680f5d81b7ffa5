import { parseJson } from '../../../parse-json.ts';
import { type Row, requireDecoded, trimCell } from './row.ts';

const EMPTY_OR_COMMENT = /^\s*(?:#|\/\/|$)/;

export function isNdjson(start: string[]): boolean {
  return /^\s*\{/.test(start.find((text) => !EMPTY_OR_COMMENT.test(text)) ?? '');
}

export async function* readJsonRows(chunks: AsyncIterable<string[]>): AsyncGenerator<Row[]> {
  let line = 0;

  for await (const lines of chunks) {
    yield lines.flatMap((text) => {
      line += 1;
      return EMPTY_OR_COMMENT.test(text) ? [] : { line, read: () => toFields(text) };
    });
  }
}

/** As in CSV, spaces around a field are trimmed, and an empty or null field counts as absent. */
function toFields(text: string): unknown {
  const value = parseJson(requireDecoded(text.trim()), 'the line');
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;

  const fields = Object.entries(value)
    .map(([key, field]) => [key, typeof field === 'string' ? trimCell(field) : field])
    .filter(([, field]) => field !== '' && field !== null);
  return Object.fromEntries(fields);
}
