import { InvalidInput } from '@lintel/shared/input/invalid-input';

/** One row of a file, not yet validated. */
export interface Row {
  /** Where it starts, counted from 1. */
  line: number;
  /** Gives the row's fields, or throws an `InvalidInput` that concerns this row alone. */
  read(): unknown;
}

export function unreadable(message: string, field = ''): InvalidInput {
  return new InvalidInput([{ field, message }]);
}

/** A code page cannot be told from the bytes, and a wrong guess would register another name. */
export function requireDecoded(text: string, field?: string): string {
  if (!text.includes('\ufffd')) return text;

  const advice = 'save the file as UTF-8, or give its encoding, such as windows-1252';
  throw unreadable(`has a character in an unknown encoding; ${advice}`, field);
}

/** Also takes off what pasting leaves behind: zero-width spaces and direction marks. */
export function trimCell(cell: string): string {
  return cell.replace(/[\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]/g, '').trim();
}
