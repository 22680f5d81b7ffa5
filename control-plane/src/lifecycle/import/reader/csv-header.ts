import { parse } from 'csv-parse/sync';
import { type Column, IMPORT_COLUMNS } from '../../../domains/csv-columns.ts';
import { unreadable } from './row.ts';

export interface Header {
  line: number;
  delimiter: string;
  /** The column at each position in a row, or `undefined` if its heading is not known. */
  columns: (Column | undefined)[];
  /** The headings that are not known. */
  ignored: string[];
}

export const MAX_HEADER_LINE = 50;
export const CSV_OPTIONS = {
  record_delimiter: '\n',
  relax_column_count: true,
  relax_quotes: true,
  trim: true,
};

const DELIMITERS = [',', ';', '\t', '|'];
const MAX_HEADER_LENGTH = 16 * 1024;
const COLUMN_BY_KEY = new Map(IMPORT_COLUMNS.map((column) => [column.toLowerCase(), column]));

/**
 * Finds the header: the line and delimiter that produce the most known columns. The first line that
 * contains "name" is not always the header, because a title may contain it too.
 */
export function findHeader(lines: string[]): Header {
  const [header] = lines
    .slice(0, MAX_HEADER_LINE)
    .flatMap((text, index) => DELIMITERS.map((delimiter) => readHeader(text, index + 1, delimiter)))
    .filter(({ columns }) => columns.includes('name'))
    .toSorted((a, b) => knownColumns(b).length - knownColumns(a).length);
  if (!header) throw unreadable(explainMissingHeader(lines));

  const repeated = knownColumns(header).find((column, index, all) => all.indexOf(column) < index);
  if (repeated) throw unreadable(`line ${header.line} has the column ${repeated} twice`);
  return header;
}

/** `Redirect To`, `redirect_to` and `redirectTo` all name the same column. */
export function columnOf(heading: string): Column | undefined {
  return COLUMN_BY_KEY.get(heading.toLowerCase().replace(/[\s\p{Cf}_-]/gu, ''));
}

function readHeader(text: string, line: number, delimiter: string): Header {
  const headings = text.length > MAX_HEADER_LENGTH ? [] : split(text, delimiter);
  const ignored = headings.filter((heading) => heading !== '' && !columnOf(heading));

  return { line, delimiter, columns: headings.map(columnOf), ignored };
}

function split(text: string, delimiter: string): string[] {
  try {
    return parse(text, { ...CSV_OPTIONS, delimiter })[0] ?? [];
  } catch {
    // A line above the header, such as a title, need not be valid CSV.
    return [];
  }
}

function knownColumns({ columns }: Header): Column[] {
  return columns.filter((column) => column !== undefined);
}

function explainMissingHeader(lines: string[]): string {
  const start = lines.find((text) => text.trim() !== '')?.trim();

  if (start === undefined) return 'the file is empty';
  if (start.startsWith('[')) return 'the file is a JSON array; put one object on each line';
  if (start.startsWith('PK\x03\x04')) return 'the file is a workbook or an archive; save it as CSV';
  if (start.includes('\0')) return 'the file is neither UTF-8 nor UTF-16; save it as UTF-8';
  return `none of the first ${MAX_HEADER_LINE} lines is a header such as name,origin,tenant`;
}
