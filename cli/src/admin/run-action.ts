import { type LintelClient, LintelError } from '@lintel/client';
import { CommandError, EXIT_CODES } from './command-error.ts';
import { connect, type Whereabouts } from './connect.ts';
import { Output } from './terminal/output.ts';

export interface Context {
  api: LintelClient;
  output: Output;
}

/** What a command does. `input` holds its arguments and its options, by name. */
export type Action<Input> = (context: Context, input: Input) => Promise<void>;

/** The one place where a command's failure becomes a line on standard error and an exit code. */
export async function runAction(
  action: Action<never>,
  { json = false, dataDir, config, ...input }: Whereabouts & { json?: boolean },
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

/** Undefined for a bug, which should show its stack. */
function exitCodeOf(error: unknown): number | undefined {
  if (error instanceof CommandError) return error.exitCode;
  if (!(error instanceof LintelError)) return undefined;
  return error.code === 'unreachable' ? EXIT_CODES.unreachable : EXIT_CODES.failed;
}
