export type RequestErrorCode =
  | 'unauthorized'
  | 'forbidden'
  | 'not_found'
  | 'method_not_allowed'
  | 'conflict'
  | 'stale_etag'
  | 'body_too_large'
  | 'idempotency_key_reused'
  | 'quota_exceeded'
  | 'suspended'
  | 'rate_limited';

/** A well-formed call that cannot be granted. The message is written for the caller. */
export class RequestError extends Error {
  override readonly name = 'RequestError';
  readonly code: RequestErrorCode;
  /** The part of the call that is at fault, if one is. */
  readonly field: string | undefined;

  constructor(code: RequestErrorCode, message: string, field?: string) {
    super(message);
    this.code = code;
    this.field = field;
  }
}
