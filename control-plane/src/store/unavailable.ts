/** The database cannot be used just now, through no fault of the call. Trying again may succeed. */
export class DatabaseUnavailable extends Error {
  override readonly name = 'DatabaseUnavailable';

  constructor(cause: NodeJS.ErrnoException) {
    // When every address of a host refuses the connection, the error has only a code.
    super(cause.message || cause.code, { cause });
  }
}
