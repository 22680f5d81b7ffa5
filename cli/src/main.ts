import { inspect } from 'node:util';
import { StartupError } from '@lintel/shared/input/startup-error';
import { Command } from 'commander';
import manifest from '../../package.json' with { type: 'json' };
import { addAdminCommands } from './admin/commands.ts';
import { addConfigCommands } from './config/tools/commands.ts';
import { addDatabaseCommands } from './database/commands.ts';
import { addServeCommands } from './serve/commands.ts';

const program = new Command('lintel').description(manifest.description).version(manifest.version);
addServeCommands(program);
addAdminCommands(program);
addConfigCommands(program);
addDatabaseCommands(program);

try {
  await program.parseAsync();
} catch (error) {
  // This bypasses `console` and the uncaught-error handler. Both write to the log, which is closed.
  const text =
    error instanceof StartupError ? error.message.replace(/\p{Cc}+/gu, ' ') : inspect(error);
  process.stderr.write(`lintel: ${text}\n`, () => process.exit(1));
}
