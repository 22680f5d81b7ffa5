import type { Problem } from './generated/schemas.ts';

type Details = Partial<Pick<Problem, 'status' | 'errors'>> & ErrorOptions;

/** A call failed. `message` is for people, and `code` for programs. */
export class LintelError extends Error {
  override readonly name = 'LintelError';
  /** The API's, or the client's own: `unreachable`, `not_live` or `invalid_signature`. */
  readonly code: string;
  /** Undefined if no answer came. */
  readonly status: number | undefined;
  /** The fields at fault. */
  readonly errors: Problem['errors'];

  constructor(code: string, message: string, { status, errors = [], ...options }: Details = {}) {
    super(message, options);
    this.code = code;
    this.status = status;
    this.errors = errors;
  }
}
