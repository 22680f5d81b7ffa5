import type { HeaderList } from '../../exchange/header-list.ts';
import type { Coding } from './codings.ts';

export function varyOnEncoding(headers: HeaderList): void {
  const vary = headers.get('vary');

  if (!vary) {
    headers.setUnchecked('Vary', 'Accept-Encoding');
  } else if (!headers.tokens('vary').some((name) => name === '*' || name === 'accept-encoding')) {
    headers.setUnchecked('Vary', `${vary}, Accept-Encoding`);
  }
}

/**
 * Edits the headers for a compressed body. Its bytes differ from the original's, so ranges no
 * longer apply and the ETag becomes weak (RFC 9110 §8.8.1).
 */
export function describeAsEncoded(headers: HeaderList, coding: Coding): void {
  headers.delete('content-length');
  headers.delete('accept-ranges');
  headers.appendUnchecked('Content-Encoding', coding.name);
  weakenTag(headers);
}

/** Whether If-None-Match has this response's ETag, in the weak form that compression gave it. */
export function matchesWeakenedTag(ifNoneMatch: string | undefined, headers: HeaderList): boolean {
  const tag = ifNoneMatch && headers.get('etag');
  if (!ifNoneMatch || !tag) return false;

  return ifNoneMatch.split(',').some((candidate) => candidate.trim() === `W/${tag}`);
}

/** Edits the headers into those of a 304 for the compressed copy (RFC 9110 §15.4.5). */
export function describeAsNotModified(headers: HeaderList): void {
  headers.delete('content-length');
  headers.delete('content-type');
  varyOnEncoding(headers);
  weakenTag(headers);
}

function weakenTag(headers: HeaderList): void {
  const tag = headers.get('etag');
  if (tag && !tag.startsWith('W/')) headers.setUnchecked('ETag', `W/${tag}`);
}
