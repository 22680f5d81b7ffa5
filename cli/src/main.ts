import { StartupError } from '@lintel/shared/input/startup-error';
import { Command } from 'commander';
import manifest from '../../package.json' with { type: 'json' };
import { addServeCommands } from './serve/commands.ts';

const program = new Command('lintel').description(manifest.description).version(manifest.version);
addServeCommands(program);

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof StartupError)) throw error;

  console.error(`lintel: ${error.message.replace(/\p{Cc}+/gu, ' ')}`);
  process.exitCode = 1;
}
