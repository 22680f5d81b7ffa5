import { ExchangeError } from '@lintel/shared/core/exchange/exchange-error';
import { removeDotSegments } from '@lintel/shared/core/exchange/path';

// Paths in this folder are byte strings, one character for each byte, as they are in a request and
// on a disk. So a name that is not UTF-8 needs no special case.

/** Covers `.` and `..` too. */
const DOTFILE = /\/\.(?!well-known(?:\/|$))/;
/** A router sees other segments in these than a disk would. */
const AMBIGUOUS = /\/\/|%2f/i;

export interface RequestPath {
  /** Decoded exactly once. */
  decoded: string;
  /** How much of it may name a file. What follows can still be a script's `PATH_INFO`. */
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
