import { InvalidInput } from '@lintel/shared/input/invalid-input';

/** One row of a file, not yet validated. */
export interface Row {
  /** The line on which the row starts, counted from 1. */
  line: number;
  /** Returns the row's fields, or throws an `InvalidInput` that affects only this row. */
  read(): unknown;
}

export function unreadable(message: string, field = ''): InvalidInput {
  return new InvalidInput([{ field, message }]);
}

/**
 * Throws if the text has bytes that did not decode. A code page cannot be detected reliably, and a
 * wrong guess would register a different name.
 */
export function requireDecoded(text: string, field?: string): string {
  if (!text.includes('\ufffd')) return text;

  const advice = 'save the file as UTF-8, or give its encoding, such as windows-1252';
  throw unreadable(`has a character in an unknown encoding; ${advice}`, field);
}

/** Trims white space, and removes the zero-width spaces and direction marks that pasting adds. */
export function trimCell(cell: string): string {
  return cell.replace(/[\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]/g, '').trim();
}
