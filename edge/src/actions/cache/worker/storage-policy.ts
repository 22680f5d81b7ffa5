import { randomUUID } from 'node:crypto';
import { HeaderList } from '@lintel/shared/core/exchange/header-list';
import { parseHttpDate } from '@lintel/shared/core/exchange/http-date';
import CachePolicy from 'http-cache-semantics';
import type { StoredResponse } from '../store/entries.ts';
import { type Directives, deltaMs, parseDirectives } from './directives.ts';

interface ResponseHead {
  status: number;
  headers: HeaderList;
  /** When the request to the origin was sent. */
  sentAtMs: number;
}

const HOUR_MS = 3_600_000;
/** The maximum heuristic lifetime, which is derived from Last-Modified (RFC 9111 §4.2.2). */
const MAX_HEURISTIC_MS = HOUR_MS;
/** How long a stale response with a validator is kept, so that it can be revalidated. */
const REVALIDATION_WINDOW_MS = 24 * HOUR_MS;

/**
 * A response that varies on these can never be reused. Lintel adds the headers, and they differ
 * between clients.
 */
const UNMATCHABLE = /^(?:\*|x-request-id|x-forwarded-(?:for|http-version))$/;
/** These headers describe the stored body, which a 304 does not replace (RFC 9111 §3.2). */
const BOUND_TO_BODY = /^(?:content-(?:length|encoding|range|md5|digest)|etag)$/;
/** These headers apply to a single transmission of the response. */
const NOT_STORED = /^(?:age|content-length|x-request-id|proxy-authentication-info)$/;

/**
 * Returns what a shared cache may store of the response to a GET (RFC 9111 §3), with an empty body.
 * Returns undefined if it may not be stored, or if no later request could use it.
 */
export function toStoredResponse(
  request: HeaderList,
  head: ResponseHead,
): StoredResponse | undefined {
  const { status, headers, sentAtMs } = head;
  const directives = parseDirectives(headers.get('cache-control'));
  const policy = policyFor(request, head, directives);
  if (!policy.storable() || isClientSpecific(headers)) return undefined;

  const has = (...names: string[]): boolean => names.some((name) => directives.has(name));
  const isHeuristic = !has('max-age', 's-maxage') && !headers.has('expires');
  const freshMs = Math.min(policy.maxAge() * 1000, isHeuristic ? MAX_HEURISTIC_MS : Infinity);
  const bornAtMs = sentAtMs - ageMs(headers, freshMs);
  const staleAtMs = bornAtMs + freshMs;

  const forbidsStale = has('must-revalidate', 'proxy-revalidate', 'no-cache');
  const graceMs = (name: string): number =>
    forbidsStale ? 0 : (deltaMs(directives.get(name)) ?? 0);
  const whileRevalidatingMs = graceMs('stale-while-revalidate');
  const ifErrorMs = graceMs('stale-if-error');

  const storedAtMs = Date.now();
  const hasValidator = headers.has('etag') || headers.has('last-modified');
  const usableUntilMs = staleAtMs + Math.max(whileRevalidatingMs, ifErrorMs);
  if (usableUntilMs <= storedAtMs && !hasValidator) return undefined;

  return {
    kind: 'response',
    status,
    fields: storedFields(headers),
    body: Buffer.alloc(0),
    bodyId: randomUUID(),
    storedAtMs,
    expiresAtMs: Math.max(usableUntilMs, storedAtMs) + (hasValidator ? REVALIDATION_WINDOW_MS : 0),
    bornAtMs,
    staleAtMs,
    whileRevalidatingMs,
    ifErrorMs,
    mustRevalidate: forbidsStale || has('s-maxage'),
    isPublic: has('public', 's-maxage', 'must-revalidate'),
  };
}

/**
 * Returns the request headers that select a variant. Accept-Encoding is implied by
 * Content-Encoding, because some origins compress without sending `Vary`.
 */
export function varyingNames(headers: HeaderList): string[] {
  const implied = headers.has('content-encoding') ? ['accept-encoding'] : [];
  return [...new Set([...headers.tokens('vary'), ...implied])].sort();
}

/** Returns a cached response's headers, updated with those of a 304 (RFC 9111 §4.3.4). */
export function freshenedHeaders({ fields }: StoredResponse, update: HeaderList): HeaderList {
  const headers = HeaderList.fromRawUnchecked(fields);
  const isUpdated = (key: string): boolean => update.has(key) && !BOUND_TO_BODY.test(key);

  headers.deleteWhere((key) => key === 'date' || isUpdated(key));
  update.each((name, value, key) => {
    if (isUpdated(key)) headers.appendUnchecked(name, value, key);
  });
  return headers;
}

/**
 * Normalizes the headers for `http-cache-semantics`, which understands directives only in their
 * simplest spelling, and accepts any text as a date.
 */
function policyFor(request: HeaderList, head: ResponseHead, directives: Directives): CachePolicy {
  const { status, headers } = head;
  const lifetimes = ['max-age', 's-maxage'].filter((name) => directives.has(name));
  const plain = [
    ...['public', 'private', 'no-store', 'no-cache', 'must-revalidate'].filter((name) =>
      directives.has(name),
    ),
    ...lifetimes.map((name) => `${name}=${(deltaMs(directives.get(name)) ?? 0) / 1000}`),
  ];
  const dateOf = (key: string): string | undefined =>
    headers.has(key) ? new Date(parseHttpDate(headers.get(key))).toUTCString() : undefined;

  const response = {
    'cache-control': headers.has('cache-control') ? plain.join() : undefined,
    pragma: headers.get('pragma'),
    date: dateOf('date'),
    expires: dateOf('expires'),
    'last-modified': dateOf('last-modified'),
  };
  const authorization = request.has('authorization') ? 'present' : undefined;
  return new CachePolicy({ headers: { authorization } }, { status, headers: response });
}

function isClientSpecific(headers: HeaderList): boolean {
  return (
    headers.has('set-cookie') ||
    headers.tokens('vary').some((name) => UNMATCHABLE.test(name)) ||
    /^text\/event-stream/i.test(headers.get('content-type') ?? '')
  );
}

/** An invalid Age is taken to equal the freshness lifetime, so the response is stale on arrival. */
function ageMs(headers: HeaderList, freshMs: number): number {
  return headers.has('age') ? (deltaMs(headers.tokens('age')[0]) ?? freshMs) : 0;
}

function storedFields(headers: HeaderList): string[] {
  const kept = headers.clone();
  kept.deleteWhere((key) => NOT_STORED.test(key));

  // RFC 9110 §6.6.1
  if (!kept.has('date')) kept.append('Date', new Date().toUTCString());
  return kept.raw;
}
