import parseRange from 'range-parser';
import type { Exchange } from './exchange.ts';
import type { HeaderList } from './header-list.ts';
import { parseHttpDate } from './http-date.ts';

/**
 * The status to send, and the bytes to send with it: from `start` up to, but not including, `end`.
 */
export interface Part {
  status: 200 | 206 | 304 | 412 | 416;
  start: number;
  end: number;
}

const ENTITY_TAG = /(?:W\/)?"[^"]*"|[^\s,]+/g;
const DESCRIBES_CONTENT = /^content-(?!location$|security-policy)/;

/**
 * Applies the preconditions and range of a GET or HEAD to a 200 response of `size` bytes, in the
 * order of RFC 9110 §13.2.2. It edits `headers` to match the result.
 */
export function selectPart(
  { method, headers: request }: Pick<Exchange, 'method' | 'headers'>,
  headers: HeaderList,
  size: number,
): Part {
  if (failsPrecondition(request, headers)) return emptyPart(412, headers);
  if (isUnchanged(request, headers)) return emptyPart(304, headers);

  const range = method === 'GET' ? wantedRange(request, headers, size) : undefined;
  if (!range) return { status: 200, start: 0, end: size };

  if (range === 'unsatisfiable') {
    const part = emptyPart(416, headers);
    headers.set('Content-Range', `bytes */${size}`);
    return part;
  }

  headers.set('Content-Range', `bytes ${range.start}-${range.end}/${size}`);
  headers.set('Content-Length', `${range.end + 1 - range.start}`);
  return { status: 206, start: range.start, end: range.end + 1 };
}

/** Whether the client's cached copy matches the response that `headers` describe. */
export function isUnchanged(request: HeaderList, headers: HeaderList): boolean {
  const tags = request.get('if-none-match');
  if (tags !== undefined) {
    const tag = headers.get('etag')?.replace(/^W\//, '');
    return tagsIn(tags).some(
      (candidate) => candidate === '*' || candidate.replace(/^W\//, '') === tag,
    );
  }

  const since = request.get('if-modified-since');
  return since !== undefined && modifiedAtMs(headers) <= parseHttpDate(since);
}

/** Removes the fields that describe the content, for a response without it (RFC 9110 §15.4.5). */
export function describeAsEmpty(headers: HeaderList): void {
  headers.deleteWhere((key) => DESCRIBES_CONTENT.test(key));
}

function failsPrecondition(request: HeaderList, headers: HeaderList): boolean {
  const tags = request.get('if-match');
  if (tags !== undefined) {
    return !tagsIn(tags).some((tag) => tag === '*' || isStrongMatch(tag, headers));
  }

  const since = request.get('if-unmodified-since');
  return since !== undefined && modifiedAtMs(headers) > parseHttpDate(since);
}

/** A request for several disjoint ranges is ignored, as RFC 9110 §14.2 allows. */
function wantedRange(
  request: HeaderList,
  headers: HeaderList,
  size: number,
): parseRange.Range | 'unsatisfiable' | undefined {
  const range = request.get('range');
  if (!range || size === 0 || !/^bytes=[\d\s,-]{2,256}$/i.test(range)) return undefined;

  const version = request.get('if-range');
  const isSameVersion =
    !version || isStrongMatch(version, headers) || parseHttpDate(version) === modifiedAtMs(headers);
  if (!isSameVersion) return undefined;

  // A suffix that is longer than the content means all of it (§14.1.2).
  if (Number(/=-(\d+)$/.exec(range)?.[1]) > size) return { start: 0, end: size - 1 };

  const ranges = parseRange(size, range, { combine: true });
  if (ranges === -1) return 'unsatisfiable';
  return ranges !== -2 && ranges.length === 1 ? ranges[0] : undefined;
}

function emptyPart(status: Part['status'], headers: HeaderList): Part {
  describeAsEmpty(headers);

  if (status !== 304) {
    headers.set('Content-Length', '0');
    // The original Cache-Control applied to the content. A cache must not store this error under
    // it.
    headers.set('Cache-Control', 'no-store');
  }
  return { status, start: 0, end: 0 };
}

function tagsIn(field: string): string[] {
  return field.match(ENTITY_TAG) ?? [];
}

function isStrongMatch(tag: string, headers: HeaderList): boolean {
  return !tag.startsWith('W/') && tag === headers.get('etag');
}

function modifiedAtMs(headers: HeaderList): number {
  return parseHttpDate(headers.get('last-modified') ?? headers.get('date'));
}
