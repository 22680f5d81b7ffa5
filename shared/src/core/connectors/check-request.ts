import { hostOf } from '../../names/authority.ts';
import { ExchangeError } from '../exchange/exchange-error.ts';
import type { IncomingRequest } from '../exchange/request.ts';

export interface CheckedHead {
  authority: string;
  host: string;
  /** The request target in origin form, or `*`. */
  target: string;
  expectsContinue: boolean;
  /** Set if the request is invalid and must not enter the pipeline. */
  error: ExchangeError | undefined;
}

const MAX_TARGET_LENGTH = 32 * 1024;
const ABSOLUTE_FORM = /^https?:\/\/([^/?#]*)\/?(.*)$/is;
/** A fragment in the path would make a router and an origin disagree about where it ends. */
const ORIGIN_FORM = /^\/[!"$->@-\xff]*(?:\?[!-\xff]*)?$/;

/**
 * Validates a request's head in the same way for every protocol, so that no origin receives an
 * ambiguous request.
 */
export function checkRequest(request: IncomingRequest, maxHeaderBytes: number): CheckedHead {
  // A target in absolute form overrides Host (RFC 9112 §3.2.2).
  const absolute = request.target.startsWith('/') ? null : ABSOLUTE_FORM.exec(request.target);
  const target = absolute ? `/${absolute[2]}` : request.target;

  // `get` joins two Host lines with a comma, which makes the authority invalid.
  const hostField = request.headers.get('host');
  const authority = absolute?.[1] ?? request.authority ?? hostField ?? '';
  const host = hostOf(authority);

  const expectation = request.headers.get('expect')?.toLowerCase();
  const error =
    checkSize(request, maxHeaderBytes) ??
    checkTarget(request.method, target) ??
    checkHost(request, host, hostField) ??
    checkFraming(request) ??
    checkExpectation(expectation);

  return { authority, host: host ?? '', target, expectsContinue: !!expectation, error };
}

function checkSize(
  { target, headers }: IncomingRequest,
  maxBytes: number,
): ExchangeError | undefined {
  if (target.length > MAX_TARGET_LENGTH) return new ExchangeError('target_too_long');
  if (target.length + headers.byteLength > maxBytes) return new ExchangeError('headers_too_large');
  return undefined;
}

function checkTarget(method: string, target: string): ExchangeError | undefined {
  if (method === 'CONNECT') return new ExchangeError('method_not_allowed');
  if (ORIGIN_FORM.test(target) || (target === '*' && method === 'OPTIONS')) return undefined;
  return badRequest('The request target is not a valid path.');
}

function checkHost(
  { authority }: IncomingRequest,
  host: string | undefined,
  hostField: string | undefined,
): ExchangeError | undefined {
  if (host === undefined) return badRequest('The request needs exactly one valid Host.');

  // RFC 9113 §8.3.1
  const disagree = authority !== undefined && hostField !== undefined && hostOf(hostField) !== host;
  return disagree ? badRequest('Host and :authority name different hosts.') : undefined;
}

/**
 * The HTTP/1 parser has already rejected a repeated Content-Length, and a Content-Length together
 * with Transfer-Encoding.
 */
function checkFraming({ version, headers, body }: IncomingRequest): ExchangeError | undefined {
  if (body?.length !== undefined && !Number.isSafeInteger(body.length)) {
    return new ExchangeError('body_too_large');
  }
  if (!headers.has('transfer-encoding')) return undefined;

  // RFC 9112 §6.1, §6.3
  const codings = headers.tokens('transfer-encoding');
  if (
    version !== 'HTTP/1.1' ||
    codings.length === 0 ||
    codings.indexOf('chunked') !== codings.length - 1
  ) {
    return badRequest('The length of the request body is ambiguous.');
  }
  return codings.length > 1 ? new ExchangeError('unsupported_coding') : undefined;
}

function checkExpectation(expectation: string | undefined): ExchangeError | undefined {
  if (!expectation || expectation === '100-continue') return undefined;
  return new ExchangeError('expectation_failed');
}

function badRequest(message: string): ExchangeError {
  return new ExchangeError('bad_request', { message });
}
