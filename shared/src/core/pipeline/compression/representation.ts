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

/** Other bytes with the same meaning: ranges no longer fit, and the tag is weak (RFC 9110 §8.8.1). */
export function describeAsEncoded(headers: HeaderList, coding: Coding): void {
  headers.delete('content-length');
  headers.delete('accept-ranges');
  headers.appendUnchecked('Content-Encoding', coding.name);
  weakenTag(headers);
}

/** Whether the client holds this very response, under the tag that compression weakened. */
export function holdsWeakenedCopy(ifNoneMatch: string | undefined, headers: HeaderList): boolean {
  const tag = ifNoneMatch && headers.get('etag');
  if (!ifNoneMatch || !tag) return false;

  return ifNoneMatch.split(',').some((held) => held.trim() === `W/${tag}`);
}

/** The head of a 304 for the compressed copy (RFC 9110 §15.4.5). */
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
