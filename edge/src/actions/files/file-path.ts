import { ExchangeError } from '@lintel/shared/core/exchange/exchange-error';
import { removeDotSegments } from '@lintel/shared/core/exchange/path';

// Paths in this folder are byte strings, with one character for each byte of the request or the
// file name. A name that is not valid UTF-8 therefore needs no special handling.

/** Also matches `.` and `..`. */
const DOTFILE = /\/\.(?!well-known(?:\/|$))/;
/** The router and the file system would split a path with these into different segments. */
const AMBIGUOUS = /\/\/|%2f/i;

export interface RequestPath {
  /** The path, percent-decoded exactly once. */
  decoded: string;
  /** The length of the prefix that may name a file. The rest can only be a script's `PATH_INFO`. */
  plainLength: number;
}

export function readRequestPath(target: string): RequestPath {
  const escaped = removeDotSegments(target.split('?', 1)[0] as string);
  const decoded = decode(escaped);

  if (decoded.includes('\0')) {
    throw new ExchangeError('bad_request', { message: 'The path holds a null byte.' });
  }
  if (isHidden(decoded)) throw new ExchangeError('not_found');

  const ambiguousAt = escaped.search(AMBIGUOUS);
  const plain = ambiguousAt === -1 ? decoded : decode(escaped.slice(0, ambiguousAt));
  return { decoded, plainLength: plain.length };
}

export function isHidden(path: string): boolean {
  return DOTFILE.test(path);
}

export function toBytes(text: string): string {
  return Buffer.from(text).toString('latin1');
}

export function onDisk(path: string): Buffer {
  return Buffer.from(path, 'latin1');
}

function decode(escaped: string): string {
  return escaped.replace(/%([0-9a-f]{2})/gi, (_, hex) =>
    String.fromCharCode(Number.parseInt(hex, 16)),
  );
}
