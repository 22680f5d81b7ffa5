import type { Problem } from './generated/schemas.ts';

type Details = Partial<Pick<Problem, 'status' | 'errors'>> & ErrorOptions;

/**
 * The error that a failed call throws. `message` is for people, and `code` is for programs.
 *
 * @example
 * ```ts
 * try {
 *   await lintel.getDomain('unknown.example');
 * } catch (error) {
 *   if (!(error instanceof LintelError)) throw error;
 *   console.error(error.status, error.code, error.message);
 * }
 * ```
 */
export class LintelError extends Error {
  override readonly name = 'LintelError';
  /** The API's error code, or the client's own `unreachable`, `not_live` or `invalid_signature`. */
  readonly code: string;
  /** The HTTP status, or undefined if there was no response. */
  readonly status: number | undefined;
  /** The invalid fields of the request, each with a message. */
  readonly errors: Problem['errors'];

  constructor(code: string, message: string, { status, errors = [], ...options }: Details = {}) {
    super(message, options);
    this.code = code;
    this.status = status;
    this.errors = errors;
  }
}
