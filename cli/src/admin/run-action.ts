import { type LintelClient, LintelError } from '@lintel/client';
import { CommandError, EXIT_CODES } from './command-error.ts';
import { connect, type LocalOptions } from './connect.ts';
import { Output } from './terminal/output.ts';

export interface Context {
  api: LintelClient;
  output: Output;
}

/** A command's implementation. `input` holds its arguments and options, by name. */
export type Action<Input> = (context: Context, input: Input) => Promise<void>;

/** Runs an action. Only here does a failure become a line on standard error and an exit code. */
export async function runAction(
  action: Action<never>,
  { json = false, dataDir, config, ...input }: LocalOptions & { json?: boolean },
): Promise<void> {
  const output = new Output(json);

  try {
    await action({ api: connect({ dataDir, config }), output }, input as never);
  } catch (error) {
    const exitCode = exitCodeOf(error);
    if (exitCode === undefined) throw error;

    output.note(`lintel: ${(error as Error).message}`);
    process.exitCode = exitCode;
  }
}

/** Returns undefined for an unexpected error, which is rethrown so that its stack is printed. */
function exitCodeOf(error: unknown): number | undefined {
  if (error instanceof CommandError) return error.exitCode;
  if (!(error instanceof LintelError)) return undefined;
  return error.code === 'unreachable' ? EXIT_CODES.unreachable : EXIT_CODES.failed;
}
