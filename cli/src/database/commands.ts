import { StartupError } from '@lintel/shared/input/startup-error';
import type { Command } from 'commander';
import { addSettingsOptions } from '../config/flags.ts';
import { loadSettings } from '../config/load-settings.ts';

type Maintenance = typeof import('@lintel/control-plane/maintenance');
type State = Parameters<Maintenance['rotateKey']>[0];
type Action = (maintenance: Maintenance, state: State, file: string) => Promise<void>;

export function addDatabaseCommands(program: Command): void {
  function add(usage: string, description: string, action: Action): void {
    const command = program.command(usage).description(description);
    const sources = addSettingsOptions(command, ['--data-dir']);

    command.action(async () => {
      const { controlPlane, dataDir, encryptionKey } = loadSettings({
        ...sources(),
        unused: 'edge',
      }).settings;
      const maintenance = await import('@lintel/control-plane/maintenance');
      const [file = ''] = command.args;

      await action(maintenance, { settings: controlPlane, dataDir, encryptionKey }, file);
    });
  }

  add('backup <file>', 'save the database to a new file, or with - to standard output', backUp);
  add('restore <file>', 'load a backup into an empty database; - is standard input', restore);
  add('rotate-key', 're-encrypt the secrets in the database with the new encryptionKey', rotateKey);
}

async function backUp(maintenance: Maintenance, state: State, file: string): Promise<void> {
  if (file === '-' && process.stdout.isTTY) {
    throw new StartupError('a backup is not text; name a file, or redirect the output');
  }

  const counts = await maintenance.backUp(state, file === '-' ? process.stdout : file);
  const report = file === '-' ? console.error : console.log;
  report(`Saved ${summarize(counts)}. To restore them you will also need the encryption key.`);
}

async function restore(maintenance: Maintenance, state: State, file: string): Promise<void> {
  const counts = await maintenance.restore(state, file === '-' ? process.stdin : file);
  console.log(`Restored ${summarize(counts)}.`);
}

async function rotateKey(maintenance: Maintenance, state: State): Promise<void> {
  const secrets = await maintenance.rotateKey(state);
  console.log(
    `Re-encrypted ${count(secrets, 'secret')}. Only earlier backups need the previous key from now on.`,
  );
}

function summarize({ domains = 0, tenants = 0 }: Record<string, number>): string {
  return `${count(domains, 'domain')} and ${count(tenants, 'tenant')}`;
}

function count(number: number, noun: string): string {
  return `${number} ${noun}${number === 1 ? '' : 's'}`;
}
