import parseRange from 'range-parser';
import type { Exchange } from './exchange.ts';
import type { HeaderList } from './header-list.ts';
import { parseHttpDate } from './http-date.ts';

/** The answer to send, with the bytes from `start` up to, but not including, `end`. */
export interface Part {
  status: 200 | 206 | 304 | 412 | 416;
  start: number;
  end: number;
}

const ENTITY_TAG = /(?:W\/)?"[^"]*"|[^\s,]+/g;
const DESCRIBES_CONTENT = /^content-(?!location$|security-policy)/;

/**
 * Applies a GET's or a HEAD's conditions and range, in the order of RFC 9110 §13.2.2, to a 200 of
 * `size` bytes. `headers` are changed to those of the answer.
 */
export function selectPart(
  { method, headers: request }: Pick<Exchange, 'method' | 'headers'>,
  headers: HeaderList,
  size: number,
): Part {
  if (hasChanged(request, headers)) return nothing(412, headers);
  if (isUnchanged(request, headers)) return nothing(304, headers);

  const range = method === 'GET' ? wantedRange(request, headers, size) : undefined;
  if (!range) return { status: 200, start: 0, end: size };

  if (range === 'unsatisfiable') {
    const part = nothing(416, headers);
    headers.set('Content-Range', `bytes */${size}`);
    return part;
  }

  headers.set('Content-Range', `bytes ${range.start}-${range.end}/${size}`);
  headers.set('Content-Length', `${range.end + 1 - range.start}`);
  return { status: 206, start: range.start, end: range.end + 1 };
}

/** Whether the client already holds the response that `headers` describe. */
export function isUnchanged(request: HeaderList, headers: HeaderList): boolean {
  const tags = request.get('if-none-match');
  if (tags !== undefined) {
    const tag = headers.get('etag')?.replace(/^W\//, '');
    return tagsIn(tags).some((held) => held === '*' || held.replace(/^W\//, '') === tag);
  }

  const since = request.get('if-modified-since');
  return since !== undefined && modifiedAtMs(headers) <= parseHttpDate(since);
}

/** Leaves the fields that still hold for an answer without the content (RFC 9110 §15.4.5). */
export function describeAsEmpty(headers: HeaderList): void {
  headers.deleteWhere((key) => DESCRIBES_CONTENT.test(key));
}

function hasChanged(request: HeaderList, headers: HeaderList): boolean {
  const tags = request.get('if-match');
  if (tags !== undefined) return !tagsIn(tags).some((tag) => tag === '*' || isExact(tag, headers));

  const since = request.get('if-unmodified-since');
  return since !== undefined && modifiedAtMs(headers) > parseHttpDate(since);
}

/** A server may ignore a range (RFC 9110 §14.2), and several that lie apart are ignored here. */
function wantedRange(
  request: HeaderList,
  headers: HeaderList,
  size: number,
): parseRange.Range | 'unsatisfiable' | undefined {
  const range = request.get('range');
  if (!range || size === 0 || !/^bytes=[\d\s,-]{2,256}$/i.test(range)) return undefined;

  const version = request.get('if-range');
  const isSameVersion =
    !version || isExact(version, headers) || parseHttpDate(version) === modifiedAtMs(headers);
  if (!isSameVersion) return undefined;

  // A suffix that is longer than the content means all of it (§14.1.2).
  if (Number(/=-(\d+)$/.exec(range)?.[1]) > size) return { start: 0, end: size - 1 };

  const ranges = parseRange(size, range, { combine: true });
  if (ranges === -1) return 'unsatisfiable';
  return ranges !== -2 && ranges.length === 1 ? ranges[0] : undefined;
}

function nothing(status: Part['status'], headers: HeaderList): Part {
  describeAsEmpty(headers);

  if (status !== 304) {
    headers.set('Content-Length', '0');
    // The lifetime was that of the content, and must not make a cache keep this refusal.
    headers.set('Cache-Control', 'no-store');
  }
  return { status, start: 0, end: 0 };
}

function tagsIn(field: string): string[] {
  return field.match(ENTITY_TAG) ?? [];
}

function isExact(tag: string, headers: HeaderList): boolean {
  return !tag.startsWith('W/') && tag === headers.get('etag');
}

function modifiedAtMs(headers: HeaderList): number {
  return parseHttpDate(headers.get('last-modified') ?? headers.get('date'));
}
