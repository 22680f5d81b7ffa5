/** Who is at fault: the client, the origin, the site's config, or the edge and its operator. */
export type Fault = 'client' | 'origin' | 'site' | 'edge';

/** The status in logs and metrics for a client that disconnected. It is never sent. */
export const CLIENT_GONE_STATUS = 499;

const FAILURES = {
  bad_request: [400, 'client', 'The request is malformed.'],
  file_forbidden: [403, 'site', 'This file cannot be read.'],
  not_found: [404, 'client', 'There is nothing at this address.'],
  root_missing: [404, 'site', 'The site’s files cannot be found.'],
  unknown_host: [404, 'client', 'No site is registered under this name.'],
  no_route: [404, 'site', 'The site has no route for this request.'],
  method_not_allowed: [405, 'client', 'This method is not supported here.'],
  request_timeout: [408, 'client', 'The request did not arrive in time.'],
  body_too_large: [413, 'client', 'The request body is too large.'],
  target_too_long: [414, 'client', 'The URL is too long.'],
  expectation_failed: [417, 'client', 'Only "Expect: 100-continue" is supported.'],
  misdirected: [421, 'client', 'This connection was not opened for this name.'],
  rate_limited: [429, 'client', 'Too many requests. Try again shortly.'],
  headers_too_large: [431, 'client', 'The request headers are too large.'],
  client_gone: [CLIENT_GONE_STATUS, 'client', 'The client went away.'],
  internal: [500, 'edge', 'Something went wrong on our side.'],
  plugin_failed: [500, 'edge', 'Something went wrong on our side.'],
  disk_failed: [500, 'edge', 'A file could not be read or written.'],
  unsupported_coding: [501, 'client', 'Only the chunked transfer coding is supported.'],
  origin_unreachable: [502, 'origin', 'The site’s server could not be reached.'],
  origin_failed: [502, 'origin', 'The site’s server did not send a valid response.'],
  origin_forbidden: [502, 'site', 'The site’s server is at an address that is not allowed.'],
  replay_too_large: [502, 'origin', 'The request body is too large to replay.'],
  too_many_replays: [502, 'origin', 'The request was replayed too many times.'],
  origin_busy: [503, 'origin', 'The site’s server is busy. Try again shortly.'],
  lookup_failed: [503, 'edge', 'The site cannot be looked up just now. Try again shortly.'],
  spool_full: [503, 'edge', 'Too many uploads are under way. Try again shortly.'],
  not_cached: [504, 'client', 'The request says only-if-cached, and no response is cached.'],
  origin_timeout: [504, 'origin', 'The site’s server did not respond in time.'],
  loop_detected: [508, 'site', 'The site’s origin leads back to this proxy.'],
} as const satisfies Record<string, [number, Fault, string]>;

export type FailureCode = keyof typeof FAILURES;

export interface FailureDetails {
  /** Replaces the code's usual message. Clients see it. */
  message?: string;
  /** The underlying error. It is logged, and never shown to the client. */
  cause?: unknown;
  retryAfterSec?: number;
}

/**
 * The error that an exchange fails with. Its code selects the status. Throw it from a filter or a
 * terminus, or pass it to `exchange.fail`, to send an error page and write a log line.
 *
 * @example
 * ```ts
 * import { ExchangeError, type Plugin } from 'lintel';
 *
 * const plugin: Plugin = {
 *   filter(exchange) {
 *     if (exchange.path.endsWith('.bak')) throw new ExchangeError('not_found');
 *   },
 * };
 * ```
 */
export class ExchangeError extends Error {
  override readonly name = 'ExchangeError';
  readonly code: FailureCode;
  readonly status: number;
  readonly fault: Fault;
  readonly retryAfterSec: number | undefined;

  constructor(code: FailureCode, details: FailureDetails = {}) {
    const [status, fault, message] = FAILURES[code];
    super(details.message ?? message, { cause: details.cause });

    this.code = code;
    this.status = status;
    this.fault = fault;
    this.retryAfterSec = details.retryAfterSec;
  }

  /** Returns `error` if it is an `ExchangeError`, and otherwise wraps it in one with `code`. */
  static from(error: unknown, code: FailureCode = 'internal'): ExchangeError {
    return error instanceof ExchangeError ? error : new ExchangeError(code, { cause: error });
  }
}
