export const EXIT_CODES = { failed: 1, usage: 2, unreachable: 3 } as const;

/** An expected failure of a command. The message tells the user why, in one line. */
export class CommandError extends Error {
  override readonly name = 'CommandError';
  readonly exitCode: number;

  constructor(kind: keyof typeof EXIT_CODES, message: string) {
    super(message);
    this.exitCode = EXIT_CODES[kind];
  }
}
